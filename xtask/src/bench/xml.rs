//! The reader of Spectral Instruments' XML, on a file far larger than any real one.

use std::fmt::Write;

use anyhow::Result;

use super::report::{Pairs, Target};
use super::{Bench, time};

/// The size of a 1400's factory settings, the largest real file known.
const LARGEST: usize = 72_408;

pub fn large_file(bench: &Bench) -> Result<()> {
    let folder = tempfile::tempdir_in(&bench.memory)?;
    std::fs::write(folder.path().join("real.xml"), parameters(LARGEST)?)?;
    std::fs::write(folder.path().join("large.xml"), parameters(10 * LARGEST)?)?;
    let show =
        |name| Ok(1e3 * time(bench.camctl(&format!("si show {name}.xml")).current_dir(&folder))?);
    let pairs = Pairs::alternate(bench.rounds, || show("large"), || show("real"))?;
    pairs.report_ratio("`si show` on 724 KB of parameters; on 72 KB", "ms", Target::None);
    Ok(())
}

fn parameters(size: usize) -> Result<String> {
    let mut xml =
        String::from("<?xml version=\"1.0\"?>\n<si_data><list><display>Factory</display>\n");
    while xml.len() < size {
        let number = xml.len();
        writeln!(
            xml,
            "<parameter><post_name>FACTORY {number}</post_name><display>Bias {number}</display>\
             <value>1234</value><min>0</min><max>4095</max><unit_type>4</unit_type>\
             <step>2.5</step></parameter>"
        )?;
    }
    Ok(xml + "</list></si_data>\n")
}
