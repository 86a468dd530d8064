//! The names that Windows refuses for a file or a folder.
//!
//! Trying a name does not show this. Windows drops a final point, takes `CON.fits` for the console,
//! and hides what is written to `a:b` inside the file `a`.

const FORBIDDEN: [char; 7] = ['<', '>', ':', '"', '|', '?', '*'];
const DEVICES: [&str; 6] = ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"];
/// These are devices with one digit after them.
const PORTS: [&str; 2] = ["COM", "LPT"];

/// Says why a file or a folder cannot have this name.
pub fn check_name(name: &str) -> Result<(), String> {
    let why = if let Some(sign) = name.chars().find(|c| FORBIDDEN.contains(c) || c.is_control()) {
        format!("it has a {sign:?} in it")
    } else if name.ends_with(['.', ' ']) {
        "it ends with a point or a space".into()
    } else if is_device(name) {
        "that is the name of a device".into()
    } else {
        return Ok(());
    };
    Err(format!("Windows takes no file or folder named {name:?}: {why}"))
}

/// A word from a header, changed so that it can be a name by itself.
pub fn usable_word(word: String) -> String {
    let mut word = word.trim_end_matches('.').to_owned();
    if is_device(&word) {
        word.insert(word.find('.').unwrap_or(word.len()), '_');
    }
    word
}

/// An extension makes no difference.
fn is_device(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or_default().trim_end_matches(' ').to_uppercase();
    let port = stem.strip_suffix(|c: char| c.is_ascii_digit() || "¹²³".contains(c));
    DEVICES.contains(&stem.as_str()) || port.is_some_and(|port| PORTS.contains(&port))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_microsoft_documents_as_reserved_is_refused() {
        let devices = ["CON", "nul.fits", "Aux.tar.gz", "PRN .fits", "COM1", "lpt9.fits", "COM²"];
        let signs = ["12:30.fits", "a?", "a*", "a|b", "<a", "a>", "a\"", "a\tb", "M57.", "M57 "];
        for name in devices.into_iter().chain(signs) {
            assert!(check_name(name).is_err(), "{name}");
        }
        for name in ["CON_0001.fits", "COM10", "COM", "console", "a.CON", ".a", "a..fits", "été 1"]
        {
            assert_eq!(check_name(name), Ok(()));
        }
    }

    #[test]
    fn a_word_from_a_header_becomes_usable() {
        let cases = [("M57", "M57"), ("M57..", "M57"), ("Con", "Con_"), ("aux.2.", "aux_.2")];
        for (word, usable) in cases {
            assert_eq!(usable_word(word.into()), usable);
            assert_eq!(check_name(usable), Ok(()));
        }
    }
}
