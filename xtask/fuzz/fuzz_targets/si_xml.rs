//! The XML files, and each record's conversions.

#![no_main]

use si_xcp::Scale;
use si_xcp::names::Reading;
use si_xcp::xml::Document;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for item in Document::parse(bytes).iter().flat_map(|document| &document.items) {
        i64::of(item).map(|count| count.applied_to(item));
        bool::of(item).map(|is_on| is_on.applied_to(item));
        item.with_saved_value(&item.value().to_string()).ok();
        for scale in [Scale::Physical, Scale::Raw] {
            let _ = (item.range(scale), item.choices(scale), item.symbol());
            item.with_value(&item.value_in(scale).to_string(), scale).ok();
            item.with_value(&item.name, scale).ok();
        }
    }
});
