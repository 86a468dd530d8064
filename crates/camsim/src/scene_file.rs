//! A file that names the scene, so that a script can change it.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::PathBuf;

use camcore::text::decode_unicode;

use crate::Scene;

/// In bytes. The file holds one word.
const LARGEST: u64 = 1024;

pub struct SceneFile {
    path: PathBuf,
    warn: Box<dyn FnMut(&str) + Send>,
    /// The scene that it last named.
    scene: Option<Scene>,
    /// What was wrong with it the last time, so that a series warns only once.
    problem: Option<String>,
}

impl SceneFile {
    pub fn new(path: PathBuf, warn: Box<dyn FnMut(&str) + Send>) -> Self {
        Self { path, warn, scene: None, problem: None }
    }

    /// The scene that it names, or else the one that it named last.
    pub fn scene(&mut self, usual: Scene) -> Option<Scene> {
        let read = self.read(usual);
        if let Err(problem) = &read
            && self.problem.as_ref() != Some(problem)
        {
            (self.warn)(&format!("{}: {problem}; the scene stays as it is", self.path.display()));
        }
        self.problem = read.clone().err();
        self.scene = read.ok().flatten().or(self.scene);
        self.scene
    }

    /// `None` if it is missing or empty, as it is for a moment while a shell writes it.
    fn read(&self, usual: Scene) -> Result<Option<Scene>, String> {
        match self.path.metadata() {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            // Opening anything else, such as a pipe, might block.
            Ok(metadata) if !metadata.is_file() => return Err("it is not a plain file".into()),
            _ => {}
        }
        let mut bytes = Vec::new();
        File::open(&self.path)
            .and_then(|file| file.take(LARGEST + 1).read_to_end(&mut bytes))
            .map_err(|error| error.to_string())?;
        if bytes.len() as u64 > LARGEST {
            return Err(format!("it is longer than {LARGEST} bytes"));
        }
        let text = decode_unicode(&bytes).ok_or("it is not text in UTF-8 or UTF-16")?;
        // DOS programs end a file with Ctrl-Z.
        let word = text.trim_matches(|c: char| c.is_whitespace() || c.is_control());
        if word.is_empty() {
            return Ok(None);
        }
        Scene::parse_for(word, usual).map(Some).map_err(|error| error.to_string())
    }
}
