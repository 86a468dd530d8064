//! The module `general`, which describes the daemon.

use std::collections::BTreeMap;

use super::handler::{Handler, Inventory, Outcome};
use crate::wire::{AVAILABLE_METHODS, AVAILABLE_PARAMETERS, GAINS_BY_VALUE, GENERAL};

/// The command that sets the defaults.
pub const RESET: &str = "reset";
/// Another spelling of [`AVAILABLE_METHODS`].
pub const METHODS_ALIAS: &str = "available_methods";
/// Names that mean something to a client even where they have no handler.
pub const RESERVED: [&str; 3] = [RESET, METHODS_ALIAS, GAINS_BY_VALUE];

pub fn handlers(gains_by_value: bool) -> Vec<Handler> {
    let mut handlers = vec![
        Handler::with_inventory(GENERAL, AVAILABLE_PARAMETERS, |inventory, _| {
            inventory.handshake()
        }),
        Handler::with_inventory(GENERAL, AVAILABLE_METHODS, |inventory, _| methods(inventory)),
    ];
    if gains_by_value {
        handlers.push(Handler::new(GENERAL, GAINS_BY_VALUE, |_, _| Ok("true".into())));
    }
    handlers
}

/// Each module's parameters.
fn methods(inventory: &dyn Inventory) -> Outcome<String> {
    let mut modules: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for entry in inventory.parameters() {
        modules.entry(&entry.module).or_default().push(&entry.parameter);
    }
    modules.entry(GENERAL).or_default().push(RESET);
    Ok(serde_json::to_string(&modules)?)
}
