//! The sizes that a camera is said to have, beside those of its frames.

use si_xcp::Client;
use si_xcp::imaging::{self, Imager, Request};
use si_xcp::sim::{Config, Simulator};

use crate::script::{TIMEOUT, list, menu, parameter};

/// Each port reads 33 columns and 10 rows. A `phasing` of 2 splits its axis.
fn camera(phasing: [i64; 2], ports: i64) -> Client {
    let mut settings = vec![
        parameter("E", "Exposure Time", [0, 0, 999, 7], ""),
        parameter("P", "Port Select", [ports, 0, 65535, 11], ""),
    ];
    let ways = menu(&[(0, "Normal"), (1, "Reverse"), (2, "Split")]);
    for (axis, length, phasing) in [("Serial", 33, phasing[0]), ("Parallel", 10, phasing[1])] {
        for (name, numbers, more) in [
            ("Origin", [0, 0, 99, 11], ""),
            ("Length", [length, 1, 99, 11], ""),
            ("Binning", [1, 1, 5, 11], ""),
            ("Phasing", [phasing, 0, 3, 8], &ways),
        ] {
            let post_name = format!("C_{}", settings.len());
            settings.push(parameter(&post_name, &format!("{axis} {name}"), numbers, more));
        }
    }
    let commands =
        [parameter("ACQUIRE", "Acquire an image.", [0, 0, 1, 8], &menu(&[(0, "Light")]))];
    let mut config = Config::default();
    config.files = vec![
        ("control.xml".into(), list("Control", &settings).into()),
        ("command.xml".into(), list("Commands", &commands).into()),
    ];
    Simulator::new(config).http_client(TIMEOUT)
}

#[tokio::test(start_paused = true)]
async fn a_split_readout_has_a_fixed_size_that_each_offered_binning_divides_into_its_frame() {
    let cases: [(_, _, _, &[u32]); 5] = [
        ([0, 0], 1, None, &[1, 2, 3, 4, 5]),
        ([2, 0], 3, Some((66, 10)), &[1, 3, 4]),
        ([0, 2], 5, Some((33, 20)), &[1, 2, 3, 5]),
        ([2, 2], 15, Some((66, 20)), &[1, 3]),
        ([0, 2], 65535, Some((264, 20)), &[1, 3]),
    ];
    for (phasing, ports, size, squares) in cases {
        let mut camera = camera(phasing, ports);
        let mut can = camera.capabilities().await.unwrap();
        can.binnings.retain(|it| it.x == it.y);
        assert_eq!(can.fixed_size, size);
        assert_eq!(can.binnings.iter().map(|it| it.x).collect::<Vec<_>>(), squares, "{size:?}");
        let (width, height) = can.fixed_size.or(can.size).unwrap();
        for binning in can.binnings {
            let mut request = Request::new(0.1);
            request.binning = Some(binning);
            let image = imaging::expose(&mut camera, &request).await.unwrap().image.unwrap();
            let found = (image.width() as u32, image.height() as u32);
            assert_eq!(found, (width / binning.x, height / binning.y), "{size:?} {binning}");
        }
    }
}
