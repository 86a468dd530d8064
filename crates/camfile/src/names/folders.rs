//! The path of a folder that has fields in it.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::fields::{Part, Subject, Values};

#[derive(Debug, Clone)]
enum Component {
    Fixed(OsString),
    /// It has a field that may differ from frame to frame.
    Varying(Vec<Part>),
}

#[derive(Debug, Clone)]
pub struct FolderTemplate(Vec<Component>);

impl FolderTemplate {
    pub fn new(path: &Path, subject: &Subject) -> Self {
        Self(path.iter().map(|name| component(name.into(), subject)).collect())
    }

    /// Whether all frames go to one folder.
    pub fn is_fixed(&self) -> bool {
        self.0.iter().all(|it| matches!(it, Component::Fixed(_)))
    }

    /// The folder that holds those of all frames.
    pub fn root(&self) -> PathBuf {
        let fixed = self.0.iter().map_while(|component| match component {
            Component::Fixed(name) => Some(name),
            Component::Varying(_) => None,
        });
        fixed.collect()
    }

    pub fn path(&self, values: &Values<'_>) -> PathBuf {
        let name = |component: &Component| match component {
            Component::Fixed(name) => name.clone(),
            Component::Varying(parts) => values.fill(parts).into(),
        };
        self.0.iter().map(name).collect()
    }
}

fn component(name: OsString, subject: &Subject) -> Component {
    let Some(text) = name.to_str() else { return Component::Fixed(name) };
    let parts = parse(text);
    let texts = parts.iter().map(|part| match (part, subject.fill(part)) {
        // The cards may change between two frames.
        (Part::Object | Part::Filter, _) => None,
        (_, Part::Text(text)) => Some(text),
        _ => None,
    });
    match texts.collect::<Option<String>>() {
        Some(filled) => Component::Fixed(filled.into()),
        None => Component::Varying(parts),
    }
}

/// Braces that are no field are text, since folders of such names may exist.
fn parse(mut rest: &str) -> Vec<Part> {
    let mut parts = Vec::new();
    while let Some((text, after)) = rest.split_once('{') {
        parts.push(Part::Text(text.into()));
        let closed = after.split_once('}');
        let field = closed.and_then(|(name, later)| Some((Part::field(name)?, later)));
        let (part, later) = field.unwrap_or((Part::Text("{".into()), after));
        parts.push(part);
        rest = later;
    }
    parts.push(Part::Text(rest.into()));
    parts
}

#[cfg(test)]
mod tests {
    use camcore::imaging::{Frame, FrameKind};

    use super::*;

    fn filled(template: &str, object: &str) -> (PathBuf, PathBuf) {
        let subject = Subject {
            camera: "si".into(),
            kind: Some(FrameKind::Dark),
            object: Some(object.into()),
            filter: None,
        };
        let mut frame = Frame::new(None, None);
        frame.seconds = Some(1.5);
        let started = "2024-05-28T14:31:37Z".parse().unwrap();
        let folders = FolderTemplate::new(Path::new(template), &subject);
        let values = Values { subject: &subject, frame: &frame, started, number: 7, digits: 4 };
        (folders.root(), folders.path(&values))
    }

    #[test]
    fn fields_are_filled_and_other_braces_stay() {
        let cases = [
            ("/data/{Camera}/{date}/raw", "/data/si", "/data/si/20240528/raw"),
            ("{type}s/{exposure}s_{n:2}", "darks", "darks/1.5s_07"),
            ("{temperature}", "", "unknown"),
            ("a{b}/{/}/{date/{}", "a{b}/{/}/{date/{}", "a{b}/{/}/{date/{}"),
            ("{{type}}/{x{date}", "{dark}", "{dark}/{x20240528"),
        ];
        for (template, root, path) in cases {
            assert_eq!(filled(template, "M57"), (root.into(), path.into()), "{template}");
        }
    }

    #[test]
    fn a_header_never_leads_out_of_the_folder() {
        let cases = [
            ("..", "in/unknown/.unknown"),
            (".", "in/unknown/.unknown"),
            ("", "in/unknown/.unknown"),
            ("../../etc", "in/etc/.etc"),
            ("/a\\b", "in/a_b/.a_b"),
            ("{date}", "in/date/.date"),
        ];
        for (object, path) in cases {
            assert_eq!(filled("in/{object}/.{object}", object).1, Path::new(path), "{object}");
        }
    }
}
