//! What a finished camctl has left, and assertions about it.

#[derive(Debug)]
pub struct Ended {
    /// `None` if a signal killed it.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ended {
    /// Asserts a good and quiet run, and returns its stdout.
    #[track_caller]
    pub fn ok(self) -> String {
        self.warns_of_nothing().stdout
    }

    /// As [`ok`](Self::ok), and returns the whole run.
    #[track_caller]
    pub fn warns_of_nothing(self) -> Self {
        assert_eq!((self.code, self.stderr.as_str()), (Some(0), ""), "{self:?}");
        self
    }

    /// As [`ok`](Self::ok), for a run that prints one JSON value.
    #[track_caller]
    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    /// As [`ok`](Self::ok), for a run with `-v`, whose log must have no warning.
    #[track_caller]
    pub fn ok_with_log(self) -> String {
        assert!(self.code == Some(0) && !self.stderr.contains("camctl: "), "{self:?}");
        self.stdout
    }

    /// Asserts a good run that has said `words`.
    #[track_caller]
    pub fn warns(self, words: &str) -> Self {
        self.fails(0, words)
    }

    /// Asserts that `diff` has found differences, and returns them.
    #[track_caller]
    pub fn differences(self) -> String {
        assert_eq!((self.code, self.stderr.as_str()), (Some(1), ""), "{self:?}");
        assert!(self.stdout.contains("the camera has"), "{self:?}");
        self.stdout
    }

    /// Asserts the exit code, and that stderr has `words`.
    #[track_caller]
    pub fn fails(self, code: i32, words: &str) -> Self {
        assert!(!words.is_empty(), "name the words to expect: {self:?}");
        assert!(
            self.code == Some(code) && self.stderr.contains(words),
            "not {code} {words:?}: {self:?}"
        );
        self
    }
}
