//! COM ports and frame grabbers.

use std::path::{Path, PathBuf};
use std::{env, io};

use camcore::sim::Port;
pub use serialport::available_ports as serial_ports;
use winreg::RegKey;
use winreg::enums::HKEY_LOCAL_MACHINE;

/// Whether the user seems to have meant a device, and not a host or a camera's name.
pub fn looks_like_device(address: &str) -> bool {
    let name = canonical_name(address);
    let number = name.strip_prefix("COM").and_then(|number| number.parse::<u32>().ok());
    number.is_some() || address.contains(['/', '\\'])
}

/// The same for all ways of writing one port. It is not looked up, since that would open it.
pub fn canonical_name(address: &str) -> String {
    address.trim_start_matches(r"\\.\").trim_end_matches(':').to_uppercase()
}

/// The makers' Camera Link serial libraries. None is loaded.
///
/// Each maker puts its `clser*.dll` into the one folder that this registry value names. The rule is
/// in GenICam's CLProtocol standard, version 1.2. Windows shows a 64-bit program the folder of the
/// 64-bit libraries.
pub fn grabber_libraries() -> Vec<PathBuf> {
    let key = RegKey::predef(HKEY_LOCAL_MACHINE).open_subkey(r"SOFTWARE\cameralink");
    let Ok(folder) = key.and_then(|key| key.get_value::<String, _>("CLSERIALPATH")) else {
        return Vec::new();
    };
    let folder = expand_variables(folder.trim_matches('"'));
    let files = Path::new(&folder).read_dir().into_iter().flatten().flatten();
    let mut libraries: Vec<_> =
        files.map(|file| file.path()).filter(|path| is_makers_library(path)).collect();
    libraries.sort();
    libraries
}

fn is_makers_library(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    // That one is the standard's own, which passes calls on to the others.
    let is_dispatcher = name == "clserial.dll";
    name.starts_with("clser") && name.ends_with(".dll") && !is_dispatcher && path.is_file()
}

/// Installers also write the folder as `%ProgramFiles%\CameraLink\Serial`.
fn expand_variables(mut rest: &str) -> String {
    let mut expanded = String::new();
    while let Some((before, after)) = rest.split_once('%')
        && let Some((name, later)) = after.split_once('%')
        && let Ok(value) = env::var(name)
    {
        expanded += before;
        expanded += &value;
        rest = later;
    }
    expanded + rest
}

/// A device for a simulator, with its path, if the system can make one.
pub fn pseudo_terminal(_baud: u32) -> Option<io::Result<(Port, String)>> {
    None
}
