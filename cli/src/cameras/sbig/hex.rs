//! Bytes as users type and read them.

use camcore::text::closest;
use sbig_st::commands;

use crate::base::failure::{Failure, Result};

pub fn show(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}

/// Words such as `A5`, `0xa5`, `A5H`, `5` or `a5190000`.
pub fn parse(words: &[String]) -> Result<Vec<u8>> {
    let bytes = |word: &str| {
        let lower = word.to_ascii_lowercase();
        let digits = lower.strip_prefix("0x").or(lower.strip_suffix('h')).unwrap_or(&lower);
        let digits: Option<Vec<u32>> = digits.chars().map(|digit| digit.to_digit(16)).collect();
        match digits.as_deref() {
            Some(&[digit]) => Ok(vec![digit as u8]),
            Some(digits @ [_, ..]) if digits.len() % 2 == 0 => {
                Ok(digits.chunks(2).map(|pair| (16 * pair[0] + pair[1]) as u8).collect())
            }
            _ => Err(Failure::usage(format!("{word:?} is not bytes in hexadecimal, like 0D 0A"))),
        }
    };
    let words = words.iter().flat_map(|word| word.split_whitespace());
    Ok(words.map(bytes).collect::<Result<Vec<_>>>()?.concat())
}

/// A command's name or id, and then its data.
pub fn command(words: &[String]) -> Result<(u8, Vec<u8>)> {
    let words: Vec<String> = words.join(" ").split_whitespace().map(String::from).collect();
    let (first, data) = words.split_at(words.len().min(1));
    let name = first.concat().to_ascii_lowercase().replace('-', "_");
    let named = commands::ALL.iter().find(|spec| spec.name == name).map(|spec| spec.id);
    match (named, parse(first).as_deref()) {
        (Some(id), _) | (None, Ok(&[id])) => Ok((id, parse(data)?)),
        _ => {
            let near = closest(&name, commands::ALL.iter().map(|spec| spec.name));
            let advice = near.map_or(
                "give a name such as get_rom_version, or an id such as 19".into(),
                |name| format!("did you mean {name}?"),
            );
            Err(Failure::usage(format!("{name:?} is no command")).advise(advice))
        }
    }
}
