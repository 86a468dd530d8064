//! What a verb does when another camctl holds its serial port.

use serde::{Deserialize, Serialize};

/// What a verb wants of a camera.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// `get` and `info`, which are over in a moment.
    Reading,
    /// `watch` and `wait`.
    Watching,
    /// `abort` and `guide`.
    Steering,
    /// `cool` and `warm`.
    Cooling,
    /// The same with `--even-if-busy`.
    CoolingEvenIfBusy,
    /// The verbs that take images or serve.
    Imaging,
    /// Any other, which needs the port to itself.
    #[default]
    Exclusive,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Decision {
    /// The holder does the work.
    Ask,
    /// The holder is told to let go.
    Displace,
    /// It will let go by itself, and that is worth any wait.
    Wait,
    /// Exit 3, once `--wait-port` has run out.
    Refuse,
}

/// A guest that `queues` was given `--wait-port`, and so changes nothing before its turn.
pub fn decide(guest: Role, queues: bool, holder: Role) -> Decision {
    use Role::*;
    match (guest, holder) {
        (_, Reading) => Decision::Wait,
        (Reading | Watching, Watching | Cooling | CoolingEvenIfBusy | Imaging) => Decision::Ask,
        (_, Watching) => Decision::Displace,
        (Watching, _) => Decision::Wait,
        (Steering | Cooling, _) if queues => Decision::Refuse,
        (Steering, Cooling | CoolingEvenIfBusy | Imaging) => Decision::Ask,
        (Cooling | CoolingEvenIfBusy, Cooling | CoolingEvenIfBusy) => Decision::Displace,
        (CoolingEvenIfBusy, Imaging) => Decision::Ask,
        _ => Decision::Refuse,
    }
}

#[cfg(test)]
mod tests {
    use super::Role::*;
    use super::*;

    /// The first letter of the decision for each holder.
    fn row(guest: Role, queues: bool) -> String {
        let holders = [Reading, Watching, Steering, Cooling, Imaging, Exclusive];
        holders
            .map(|holder| format!("{:?}", decide(guest, queues, holder)).remove(0))
            .iter()
            .collect()
    }

    #[test]
    fn each_verb_meets_each_holder() {
        for (guest, at_once, with_wait_port) in [
            (Reading, "WARAAR", "WARAAR"),
            (Watching, "WAWAAW", "WAWAAW"),
            (Steering, "WDRAAR", "WDRRRR"),
            (Cooling, "WDRDRR", "WDRRRR"),
            (CoolingEvenIfBusy, "WDRDAR", "WDRDAR"),
            (Imaging, "WDRRRR", "WDRRRR"),
            (Exclusive, "WDRRRR", "WDRRRR"),
        ] {
            assert_eq!(
                [row(guest, false), row(guest, true)],
                [at_once, with_wait_port],
                "{guest:?}"
            );
        }
    }
}
