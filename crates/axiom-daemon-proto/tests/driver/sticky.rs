//! A daemon whose write leaves `old | new`, and the same daemon patched.

use axiom_daemon_proto::sim::Fault;
use axiom_daemon_proto::wire::Message;
use axiom_daemon_proto::{Classified, Client, Error};

use crate::client::{registers, set};
use crate::support::{TIMEOUT, Wire, request, simulated};

async fn all_registers(client: &mut Client) -> [u16; 128] {
    registers(client, std::array::from_fn(|index| index as u8)).await
}

#[tokio::test]
async fn the_simulator_starts_as_the_firmware_leaves_a_camera_and_clears_no_bit() {
    let (_, mut client) = simulated(&[Fault::Deployed]);
    assert_eq!(
        registers(&mut client, [1, 69, 71, 82, 85, 87, 88, 100, 115, 116, 117, 118]).await,
        [3072, 2, 1536, 1822, 257, 2000, 2000, 1, 0, 0x3eb, 1, 0]
    );
    for line in ["image_sensor set config_register 1 2160", "image_sensor set digital_gain 3"] {
        client.raw(&request(line)).await.unwrap();
    }
    assert_eq!(registers(&mut client, [1, 117]).await, [3184, 5]);
}

#[tokio::test]
async fn a_change_that_must_clear_a_bit_changes_nothing() {
    for (line, words) in [
        ("Number_lines_tot=2160", "3184 in register 1, not 2160"),
        ("exposure=5ms", "register 71"),
        ("digital_gain=4", "5 in register 117, not 4"),
        // Register 115 alone could be written.
        ("analog_gain=2", "1023 in register 116, not 981"),
        ("digital_gain=3 Test_pattern=3 Image_flipping=1", "Image_flipping=1 did not take"),
    ] {
        let (_, mut client) = simulated(&[Fault::Deployed]);
        let before = all_registers(&mut client).await;
        let error = set(&mut client, line).await.unwrap_err();
        assert!(matches!(error, Error::NotTaken { bits_stayed: true, .. }), "{error:?}");
        assert!(error.to_string().contains(words), "{error}");
        assert!(error.advice().unwrap().contains("camctl axiom daemon"));
        assert_eq!(all_registers(&mut client).await, before, "{line}");
    }
}

#[tokio::test]
async fn a_change_that_only_sets_bits_in_the_end_is_made() {
    let (_, mut client) = simulated(&[Fault::Deployed]);
    set(&mut client, "Image_flipping=3 digital_gain=3 Offset_top=2047").await.unwrap();
    // The gain's own 0x3d5 and 2000 would need bits cleared, but they are overridden.
    set(&mut client, "analog_gain=2 ADC_range=0xeb Offset_top=2047").await.unwrap();
    assert_eq!(registers(&mut client, [69, 117, 115, 116, 88]).await, [3, 3, 1, 0x3eb, 2047]);
    assert!(client.reset(|_, _| {}).await.is_err());
    assert_eq!(registers(&mut client, [117, 115]).await, [3, 1]);
}

/// The writes that a daemon which clears bits gets for `line`, with 3072 in every register.
async fn writes_for(line: &str) -> Vec<(usize, u16)> {
    let folder = tempfile::tempdir().unwrap();
    let listener = Wire::listen(&folder.path().join("uds"));
    let daemon = std::thread::spawn(move || {
        let (wire, mut registers, mut writes) = (listener.accept(), [3072; 128], Vec::new());
        while let Ok(mut message) = Message::decode(&wire.receive()) {
            match (message.value1.parse::<usize>(), message.value2.parse()) {
                (Ok(index), Ok(value)) => {
                    registers[index] = value;
                    writes.push((index, value));
                }
                (Ok(index), _) => message.value1 = registers[index].to_string(),
                _ => {}
            }
            message.status = "success".into();
            wire.send(&message.encode());
        }
        writes
    });
    let mut client = Client::connect(folder.path().join("uds"), TIMEOUT).await.unwrap();
    set(&mut client, line).await.unwrap();
    client.release();
    daemon.join().unwrap()
}

#[tokio::test]
async fn the_test_on_a_patched_daemon_clears_one_bit_or_is_part_of_the_change() {
    assert_eq!(writes_for("reg1=1000").await, [(1, 2048), (1, 3072), (1, 1000)]);
    assert_eq!(writes_for("reg1=1000 reg2=1024").await, [(2, 1024), (1, 1000)]);
    assert_eq!(writes_for("reg1=3073").await, [(1, 3073)]);
}
