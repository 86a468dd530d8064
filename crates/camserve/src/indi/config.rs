//! What its program configures in the driver, and what the user chooses in a client's panel.

use std::path::PathBuf;

/// How the driver presents itself. Start from [`new`](Self::new).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// The device's name.
    pub device: String,
    /// The name under which `indiserver` starts the program.
    pub program: String,
    /// Whether the camera has guide relays. Clients sort their devices before they connect any.
    pub has_guide_relays: bool,
    /// The levels of antiblooming that the panel offers, in the camera's own words.
    pub antiblooming_levels: Vec<String>,
    /// Whether the output is this process's stdout. Frames then go to `indiserver` in shared memory.
    pub is_on_stdout: bool,
    /// What the panel shows until the user changes it. What is `None` here is not offered.
    pub choices: Choices,
    /// What the command line gave. It goes before what was saved.
    pub given: Choices,
    /// Where the panel's settings are saved, if anywhere.
    pub file: Option<PathBuf>,
}

impl Config {
    /// It follows INDI's habits: `INDIDEV` replaces the device's name, and the settings are saved at
    /// `INDICONFIG`, or else at `~/.indi/DEVICE_config.xml`.
    pub fn new(device: &str, program: &str) -> Self {
        let variable = |name| std::env::var_os(name).filter(|it| !it.is_empty());
        let device =
            variable("INDIDEV").map_or(device.into(), |it| it.to_string_lossy().into_owned());
        let name = format!("{}_config.xml", device.replace('/', "_"));
        let usual = || Some(std::env::home_dir()?.join(".indi").join(name));
        Self {
            device,
            program: program.into(),
            has_guide_relays: false,
            antiblooming_levels: Vec::new(),
            is_on_stdout: false,
            choices: Choices::default(),
            given: Choices::default(),
            file: variable("INDICONFIG").map(PathBuf::from).or_else(usual),
        }
    }
}

/// What the user chooses before connecting. Start from `default()`.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Choices {
    /// Where the camera is. It may be empty.
    pub address: Option<String>,
    /// Whether a simulator stands in for the camera.
    pub is_simulated: Option<bool>,
    /// The camera's mode that counts as its sensor without binning. It may be empty.
    pub mode: Option<String>,
    /// The width and height of a pixel in µm, in place of what the camera says. It is always offered.
    pub pixel_size: Option<(f64, f64)>,
    /// How fast a set point is approached, in °C a minute, where 0 is at once. Clients see it only
    /// while a camera with a cooler is connected, and a change takes effect at once.
    pub cooling_rate: Option<f64>,
    /// One of [`Config::antiblooming_levels`]. It reaches the camera in each exposure's
    /// [settings](crate::Settings::antiblooming).
    pub antiblooming: Option<String>,
    /// The head's offset as it was typed. It may be empty, and else reaches the camera in each
    /// exposure's [settings](crate::Settings::head_offset).
    pub head_offset: Option<String>,
}
