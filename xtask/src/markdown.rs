//! Finds the places where a Markdown text points to a file.

use std::ops::Range;
use std::path::PathBuf;

use pulldown_cmark::{Event, Options, Parser, Tag};

/// The extensions of the project's own pages and sources.
const SOURCES: [&str; 6] = ["md", "rs", "js", "fbs", "service", "py"];

/// A link or an image that leads to another file.
pub struct Link {
    /// Where it stands in the text.
    pub span: Range<usize>,
    /// Where its words stand, between the square brackets.
    pub label: Range<usize>,
    /// Without an anchor.
    pub file: PathBuf,
    pub is_image: bool,
}

/// The links that lead neither to the web nor to a heading of the same page.
pub fn local_links(text: &str) -> Vec<Link> {
    let mut links = Vec::new();
    for (event, span) in Parser::new_ext(text, Options::ENABLE_TABLES).into_offset_iter() {
        let (target, is_image) = match event {
            Event::Start(Tag::Link { dest_url, .. }) => (dest_url, false),
            Event::Start(Tag::Image { dest_url, .. }) => (dest_url, true),
            _ => continue,
        };
        let file = target.split('#').next().unwrap_or_default();
        if !file.is_empty() && !file.contains(':') {
            let source = &text[span.clone()];
            let start = source.find('[').map_or(0, |bracket| bracket + 1);
            let end = source.rfind("](").or(source.find(']')).unwrap_or(source.len());
            let label = span.start + start..span.start + end;
            links.push(Link { span, label, file: file.into(), is_image });
        }
    }
    links
}

/// The pages and sources that a text names by a relative path, such as `docs/si.md`.
pub fn named_sources(text: &str) -> Vec<PathBuf> {
    let words = text.split(|c: char| c.is_whitespace() || "`()[],;#".contains(c));
    let words = words.filter(|word| !word.contains(':'));
    let paths = words.map(|word| PathBuf::from(word.trim_end_matches('.')));
    let is_source = |path: &PathBuf| SOURCES.iter().any(|it| path.extension() == Some(it.as_ref()));
    paths.filter(|path| path.is_relative() && is_source(path)).collect()
}
