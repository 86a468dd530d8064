//! The things that a camera can be pointed at.

use std::str::FromStr;

/// What a camera sees with its shutter open. Parses from its [name](Self::name).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scene {
    /// A field of stars on a bright sky, with the brightest in the middle.
    Stars,
    /// An evenly lit field, which reaches about half of full scale in 2 s.
    Flat,
    /// Nothing, as under a cover.
    Dark,
    /// The edge of the Sun, with a sunspot. Its light is polarised.
    Sun,
}

impl Scene {
    const ALL: [Self; 4] = [Self::Stars, Self::Flat, Self::Dark, Self::Sun];

    /// `stars`, `flat`, `dark` or `sun`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Stars => "stars",
            Self::Flat => "flat",
            Self::Dark => "dark",
            Self::Sun => "sun",
        }
    }

    /// The scene of this name, for a camera that usually shows `usual`. Only one that is made for
    /// the Sun can look at that.
    pub fn parse_for(text: &str, usual: Self) -> Result<Self, UnknownScene> {
        let offered = Self::ALL.into_iter().filter(|&it| it != Self::Sun || usual == Self::Sun);
        let word = text.trim();
        offered.clone().find(|scene| scene.name().eq_ignore_ascii_case(word)).ok_or_else(|| {
            let choices: Vec<_> = offered.map(Self::name).collect();
            UnknownScene { word: word.chars().take(40).collect(), choices: choices.join(", ") }
        })
    }
}

impl FromStr for Scene {
    type Err = UnknownScene;

    fn from_str(text: &str) -> Result<Self, UnknownScene> {
        Self::parse_for(text, Self::Sun)
    }
}

/// A word that names no scene.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{word:?} is none of {choices}")]
pub struct UnknownScene {
    word: String,
    choices: String,
}
