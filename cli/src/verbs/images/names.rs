//! File names: by default they sort in the order taken, and `--name` shapes them.

use std::time::SystemTime;

use jiff::Timestamp;

const FIELDS: &str = "{camera}, {date}, {time}, {number} and {exposure}";
/// Leaves room for the fields to grow within the 255 bytes that file systems allow.
const LONGEST_NAME: usize = 200;

#[derive(Debug, Clone, PartialEq)]
enum Part {
    Text(String),
    Camera,
    Date,
    Time,
    /// With at least this many digits.
    Number(Option<usize>),
    Exposure,
}

/// The shape of a file's name, without its extension.
#[derive(Debug, Clone)]
pub(super) struct Template(Vec<Part>);

impl Template {
    pub const USUAL: &str = "{date}T{time}Z_{camera}_{number}";

    pub fn parse(typed: &str) -> Result<Self, String> {
        if typed.contains(['/', '\\']) || typed.starts_with('.') {
            return Err(
                "a name stays in its folder: no slash and no leading point; use --out".into()
            );
        }
        let is_extension = |text: &str| {
            "fits fit tiff tif z3bd st".split(' ').any(|it| it.eq_ignore_ascii_case(text))
        };
        let mut rest = typed
            .rsplit_once('.')
            .filter(|(_, last)| is_extension(last))
            .map_or(typed, |(stem, _)| stem);
        let mut parts = Vec::new();
        while let Some((text, after)) = rest.split_once('{') {
            let (field, after) = after.split_once('}').ok_or("a { is not closed")?;
            parts.extend([Part::Text(text.into()), Self::field(field)?]);
            rest = after;
        }
        parts.push(Part::Text(rest.into()));
        let longest = |part: &Part| if let Part::Text(text) = part { text.len() } else { 16 };
        if !(1..=LONGEST_NAME).contains(&parts.iter().map(longest).sum())
            || typed.contains(char::is_control)
        {
            return Err(format!("a name has 1 to {LONGEST_NAME} bytes, and no control characters"));
        }
        Ok(Self(parts))
    }

    fn field(field: &str) -> Result<Part, String> {
        let lower = field.to_ascii_lowercase();
        let (name, digits) = lower
            .split_once(':')
            .map_or((lower.as_str(), None), |(name, digits)| (name, Some(digits)));
        match (name, digits.map(|digits| digits.trim_end_matches('d').parse())) {
            ("camera", None) => Ok(Part::Camera),
            ("date", None) => Ok(Part::Date),
            ("time", None) => Ok(Part::Time),
            ("exposure", None) => Ok(Part::Exposure),
            ("number" | "n", None) => Ok(Part::Number(None)),
            ("number" | "n", Some(Ok(digits @ 1..=16))) => Ok(Part::Number(Some(digits))),
            _ => Err(format!("{{{field}}} is no field; there are {FIELDS}")),
        }
    }
}

pub(super) struct Names {
    parts: Vec<Part>,
    camera: &'static str,
    digits: usize,
    latest: Timestamp,
}

impl Names {
    pub fn new(Template(mut parts): Template, camera: &'static str, length: u32) -> Self {
        if length > 1 && !parts.iter().any(|part| matches!(part, Part::Number(_))) {
            parts.extend([Part::Text("_".into()), Part::Number(None)]);
        }
        Self { parts, camera, digits: length.to_string().len().max(4), latest: Timestamp::MIN }
    }

    /// The name without its extension.
    pub fn stem(&mut self, number: u32, started: SystemTime, exposure: Option<f64>) -> String {
        // A clock that is set back must not reorder a series.
        self.latest = self.latest.max(Timestamp::try_from(started).unwrap_or_default());
        let fill = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Camera => self.camera.into(),
            Part::Date => self.latest.strftime("%Y%m%d").to_string(),
            Part::Time => self.latest.strftime("%H%M%S%.3f").to_string(),
            Part::Number(digits) => format!("{number:00$}", digits.unwrap_or(self.digits)),
            Part::Exposure => exposure
                .map_or("unknown".into(), |seconds| seconds.to_string().chars().take(16).collect()),
        };
        self.parts.iter().map(fill).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn at(millis: u64) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_millis(millis)
    }

    #[test]
    fn names_keep_their_order_when_the_clock_steps_back() {
        let mut names = Names::new(Template::parse(Template::USUAL).unwrap(), "zimpol", 20_000);
        assert_eq!(names.stem(9, at(1_716_906_697_250), None), "20240528T143137.250Z_zimpol_00009");
        assert_eq!(
            names.stem(10, at(1_716_906_000_000), None),
            "20240528T143137.250Z_zimpol_00010"
        );
    }

    #[test]
    fn a_template_fills_its_fields_and_tells_a_series_apart() {
        let cases = [
            ("flat_{exposure}s_{N:02}.fits", 5, "flat_0.02s_03"),
            ("flat.v2", 5, "flat.v2_0003"),
            ("été {date}", 1, "été 19700101"),
        ];
        for (template, length, stem) in cases {
            let mut names = Names::new(Template::parse(template).unwrap(), "sbig", length);
            assert_eq!(names.stem(3, at(0), Some(0.02)), stem);
        }
        for template in
            ["", "..", "../a", "/a", "a/b", ".a", "{date", "{filter}", "a\n", &"a".repeat(201)]
        {
            assert!(Template::parse(template).is_err(), "{template:?}");
        }
    }
}
