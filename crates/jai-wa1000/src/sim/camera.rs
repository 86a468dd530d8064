//! The simulated camera's state.

use std::collections::HashMap;

use tokio::time::Instant;

use super::Config;
use super::memory::Memory;
use crate::commands::{CAMERA_ID, ECHO, Spec, Table};

#[derive(Debug)]
pub(super) struct Camera {
    pub config: Config,
    pub baud: u32,
    pub memory: Memory,
    /// The EEPROM's areas. The factory's also holds the tables that are saved alone.
    pub areas: [Memory; 3],
    pub hidden_indices: HashMap<&'static str, usize>,
    pub runs: Vec<Run>,
    pub request_counts: HashMap<&'static str, u32>,
}

impl Camera {
    pub fn new(config: Config) -> Self {
        let mut factory = Memory::factory();
        factory.set_text(CAMERA_ID.spec(), &config.id);
        let mut memory = factory.clone();
        memory.set(ECHO.spec(), 0, config.echo.into());
        Self {
            baud: config.baud,
            config,
            memory,
            areas: std::array::from_fn(|_| factory.clone()),
            hidden_indices: HashMap::new(),
            runs: Vec::new(),
            request_counts: HashMap::new(),
        }
    }
}

/// A calibration under way.
#[derive(Debug)]
pub(super) struct Run {
    pub status: &'static Spec,
    pub data: Table,
    pub end: Instant,
}
