//! The model's figures, measured in its frames. The checks with outside tools do so for each camera.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use camsim::{Readout, Relays, Scene, Sensor, World};
use tokio::time::sleep;

const SIDE: usize = 120;

/// It has no bias, and a gain of 2.
fn sensor() -> Sensor {
    Sensor::new((SIDE as u32, SIDE as u32), 2.0)
}

fn take(world: &World, scene: Scene, sensor: &Sensor, adjust: impl Fn(&mut Readout)) -> Vec<f64> {
    let mut readout = Readout::whole(sensor);
    readout.seconds = 1.0;
    adjust(&mut readout);
    world.begin_exposure(scene).read_out(sensor, &readout).into_iter().map(f64::from).collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[track_caller]
fn assert_near(value: f64, expected: f64, within: f64) {
    assert!((value - expected).abs() <= within, "{value} is not {expected} ± {within}");
}

/// The column and row of the star in the middle of a frame with this `side`, and its width.
fn middle_star(frame: &[f64], side: usize) -> [f64; 3] {
    let near = side * 2 / 5..side * 3 / 5;
    let sky = frame[near.start * side + near.start];
    let places = near.clone().flat_map(|y| near.clone().map(move |x| (x, y)));
    let light: Vec<_> = places
        .map(|(x, y)| (x as f64, y as f64, frame[y * side + x] - sky))
        .filter(|&(.., light)| light > sky)
        .collect();
    let total: f64 = light.iter().map(|it| it.2).sum();
    let x = light.iter().map(|it| it.0 * it.2).sum::<f64>() / total;
    let y = light.iter().map(|it| it.1 * it.2).sum::<f64>() / total;
    let spread = light.iter().map(|it| (it.0 - x).powi(2) * it.2).sum::<f64>() / total;
    [x, y, spread.sqrt()]
}

#[test]
fn the_noise_is_that_of_the_electrons_and_the_readout() {
    let (world, mut sensor) = (World::default(), sensor());
    sensor.bias = 500.0;
    for seconds in [0.0, 0.1, 2.0] {
        let [first, second] = [(); 2].map(|()| {
            take(&world, Scene::Flat, &sensor, |it| (it.seconds, it.read_noise) = (seconds, 20.0))
        });
        let squares: Vec<_> =
            first.iter().zip(&second).map(|(a, b)| (a - b).powi(2) / 2.0).collect();
        let expected = (mean(&first) - 500.0) / 2.0 + 100.0;
        assert_near(mean(&squares) / expected, 1.0, 0.04);
    }
}

#[test]
fn the_noise_is_fresh_in_each_frame_and_repeats_with_its_seed() {
    let series = |seed| {
        let world = World::with_seed(seed);
        [(); 2].map(|()| take(&world, Scene::Flat, &sensor(), |_| {}))
    };
    let [first, second] = series(7);
    assert_ne!(first, second);
    assert_ne!(first, series(8)[0]);
    assert_eq!([first, second], series(7));
}

#[test]
fn dark_current_doubles_every_7_degrees_and_the_same_pixels_are_hot_in_every_run() {
    let mut sensor = sensor();
    sensor.dark_current = 200.0;
    let dark = |seed, celsius| {
        take(&World::with_seed(seed), Scene::Dark, &sensor, |it| it.celsius = celsius)
    };
    assert_near(mean(&dark(1, 20.0)) / mean(&dark(1, 13.0)), 2.0, 0.02);
    let hot = |seed| dark(seed, 20.0).iter().map(|&count| count > 1000.0).collect::<Vec<_>>();
    assert_eq!(hot(1), hot(2));
    assert!((1..20).contains(&hot(1).iter().filter(|&&is_hot| is_hot).count()));
}

#[test]
fn a_full_well_holds_no_more_and_has_no_shot_noise() {
    let mut sensor = sensor();
    sensor.full_well = 10_000.0;
    assert!(take(&World::default(), Scene::Flat, &sensor, |_| {}).iter().all(|&it| it == 5000.0));
}

#[test]
fn binning_adds_charge_and_a_subframe_shows_the_same_pixels() {
    let (world, sensor) = (World::default(), sensor());
    let stars = |adjust: fn(&mut Readout)| take(&world, Scene::Stars, &sensor, adjust);
    let whole = stars(|it| it.seconds = 0.5);
    let binned = stars(|it| (it.seconds, it.size, it.binning) = (0.5, (60, 60), (2, 2)));
    assert_near(mean(&binned) / mean(&whole), 4.0, 0.02);
    assert_near(middle_star(&whole, SIDE)[2], 1.5, 0.1);
    assert_near(middle_star(&binned, SIDE / 2)[2], 0.8, 0.1);
    let pixel = stars(|it| (it.seconds, it.origin, it.size) = (0.5, (61, 59), (1, 1)))[0];
    assert_near(pixel / whole[59 * SIDE + 61], 1.0, 0.05);
}

#[tokio::test(start_paused = true)]
async fn the_relays_move_the_stars_on_turned_axes_until_a_new_command_opens_them() {
    let (world, second) = (World::default(), Duration::from_secs(1));
    let star = || middle_star(&take(&world, Scene::Stars, &sensor(), |_| {}), SIDE);
    let pulses = [
        (Relays { x_plus: 2 * second, ..Relays::default() }, [63.94, 60.69]),
        (Relays { x_minus: 60 * second, ..Relays::default() }, [60.0, 60.0]),
        (Relays { y_plus: second, ..Relays::default() }, [59.65, 61.97]),
        (Relays { y_minus: second, ..Relays::default() }, [60.0, 60.0]),
    ];
    for (relays, [x, y]) in pulses {
        world.close_relays(relays);
        sleep(2 * second).await;
        world.close_relays(Relays::default());
        assert_near(star()[0], x, 0.05);
        assert_near(star()[1], y, 0.05);
    }
    world.close_relays(Relays { x_plus: second, ..Relays::default() });
    assert!(star()[2] > 1.55, "a pulse during the exposure leaves no trail");
}

#[tokio::test(start_paused = true)]
async fn a_drifting_mount_moves_the_stars_and_never_runs_out_of_them() {
    let world = World::default();
    world.start_drifting();
    sleep(Duration::from_secs(30)).await;
    let [x, y, _] = middle_star(&take(&world, Scene::Stars, &sensor(), |_| {}), SIDE);
    assert_near((x - 60.0).hypot(y - 60.0), 3.25, 0.3);
    sleep(Duration::from_secs(12 * 3600)).await;
    let sensor = Sensor::new((375, 242), 2.0);
    assert!(take(&world, Scene::Stars, &sensor, |_| {}).iter().any(|&count| count > 5000.0));
}

#[test]
fn the_scene_file_is_read_as_people_save_it_and_a_mistake_changes_nothing() {
    let (folder, world) = (tempfile::tempdir().unwrap(), World::default());
    let (path, warnings) = (folder.path().join("scene"), Arc::new(Mutex::new(Vec::new())));
    let told = warnings.clone();
    world.set_scene_file(path.clone(), move |it| told.lock().unwrap().push(it.to_owned()));
    let level = || mean(&take(&world, Scene::Stars, &sensor(), |_| {}));
    assert!((40.0..200.0).contains(&level()), "without the file it shows the stars");
    let files: [(&[u8], bool); 6] = [
        (b"flat\n", true),
        (b"\xef\xbb\xbf DARK \r\n\r\n", false),
        (b"\xff\xfeF\0l\0a\0t\0\r\0\n\0", true),
        (b"", true),
        (b"sun", true),
        (b"sun\n", true),
    ];
    for (bytes, is_flat) in files {
        std::fs::write(&path, bytes).unwrap();
        assert_eq!((level() > 10_000.0, level() == 0.0), (is_flat, !is_flat), "{bytes:?}");
    }
    let warnings = warnings.lock().unwrap();
    assert_eq!(warnings.len(), 1);
    assert!(warnings[0].contains("\"sun\" is none of stars, flat, dark;"), "{warnings:?}");
}
