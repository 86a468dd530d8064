//! Exact pixels, both ways, on good lines and bad.

use camcore::Image;
use sbig_st::commands::{Buffer, Command, GetUncompressedLine, PutLine, PutUncompressedLine};
use sbig_st::{Error, Model, Plan, Region};

use crate::support::{camera, pattern, plan, st6};

const WHOLE: Region = Region::new(0, 0, 375, 242);

#[tokio::test(start_paused = true)]
async fn every_mode_of_every_camera() {
    let st6 = |rom, modes| (Model::St6, rom, modes);
    let others = [(Model::St4x, "1.0", 2), (Model::St5, "1.0", 2)];
    let all = [st6("1.0", 2), st6("2.0", 5), st6("2.01", 9), st6("3.0", 5), st6("3.01", 10)];
    for (model, rom, count) in all.into_iter().chain(others) {
        let (_, mut client) = camera("", |it| (it.model, it.rom) = (model, rom.parse().ok())).await;
        let modes = client.identity().modes.clone();
        assert_eq!(modes.len(), count);
        for mode in modes {
            let region = Region::new(0, 0, mode.width, mode.height);
            let frame = client.expose(&plan(0.01, &mode.number.to_string(), region), |_| {}).await;
            assert!(frame.unwrap().image.pixels().eq(pattern(region)), "{model} {rom} {mode}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn subframes_in_either_half_and_across() {
    let (_, mut client) = st6("").await;
    for (x, width) in [(0, 375), (374, 2), (375, 375), (749, 1), (300, 200)] {
        let region = Region::new(x, 118, width, 3);
        let frame = client.expose(&plan(0.01, "0", region), |_| {}).await.unwrap();
        assert!(frame.image.pixels().eq(pattern(region)), "{region}");
    }
}

#[tokio::test(start_paused = true)]
async fn only_rounded_pixels_are_fetched_again() {
    let (simulator, mut client) = st6("").await;
    client.expose(&plan(0.01, "1", Region::new(1, 0, 200, 1)), |_| {}).await.unwrap();
    for (width, refetched) in [(96, 0), (200, 2)] {
        let before = simulator.count(GetUncompressedLine::SPEC);
        let window = client.identity().window(None, Some(Region::new(1, 0, width, 1))).unwrap();
        client.download(Buffer::Light, &window, |_| {}).await.unwrap();
        assert_eq!(simulator.count(GetUncompressedLine::SPEC) - before, refetched);
    }
}

#[tokio::test(start_paused = true)]
async fn a_bad_line_costs_time_and_no_pixel() {
    let cases = [
        ("gaps", 115_200),
        ("garble@151 cut@157 drop@163 length@167 nak@173", 115_200),
        ("noisy-above@38400", 38_400),
        ("mute-above@19200", 19_200),
        ("garble@2", 9600),
        ("drop@2", 9600),
        ("length@2", 9600),
        ("lost-ack@set_com_baud", 115_200),
    ];
    for (faults, rate) in cases {
        let (simulator, mut client) = st6(faults).await;
        let frame = client.expose(&Plan::timed(1.0), |_| {}).await.expect(faults);
        assert!(frame.image.pixels().eq(pattern(WHOLE)), "{faults}");
        assert_eq!(simulator.baud(), rate, "{faults}");
        client.close().await.unwrap();
        assert_eq!(simulator.baud(), 9600, "{faults}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_refused_rate_is_skipped_and_a_fixed_one_kept() {
    let (simulator, mut client) = camera("", |it| it.max_baud = 38_400).await;
    client.expose(&Plan::timed(1.0), |_| {}).await.unwrap();
    assert_eq!(simulator.baud(), 38_400);

    let (simulator, mut client) = st6("noisy-above@19200").await;
    client.fix_baud(57_600).unwrap();
    assert!(matches!(client.expose(&Plan::timed(1.0), |_| {}).await, Err(Error::Corrupt(_))));
    assert_eq!(simulator.baud(), 57_600);
    client.close().await.unwrap();
    assert_eq!(simulator.baud(), 9600);
}

#[tokio::test(start_paused = true)]
async fn an_upload_compresses_only_what_stays_exact() {
    for faults in ["", "noisy-above@19200 lost-ack@put_line"] {
        let (simulator, mut client) = st6(faults).await;
        let pixels: Vec<u16> = (1000..1375).chain((0..375).map(|x| x % 2 * 40_003)).collect();
        let window = client.identity().window(Some("4"), Some(Region::new(0, 1, 750, 1))).unwrap();
        let image = Image::from_pixels(750, 1, &pixels).unwrap();
        client.upload(Buffer::Dark, &window, &image, |_| {}).await.unwrap();
        let stored = simulator.buffer(Buffer::Dark);
        assert!(stored[750..1500].iter().copied().eq(pixels.into_iter().map(u32::from)));
        assert!(
            simulator.count(PutLine::SPEC) > 0 && simulator.count(PutUncompressedLine::SPEC) == 1
        );
    }
}

#[tokio::test(start_paused = true)]
async fn sums_past_16_bits_are_not_passed_off_as_pixels() {
    let (_, mut client) = st6("").await;
    let frame = client.expose(&Plan::timed(1.0), |_| {}).await.unwrap();
    let window = &frame.exposure.window;
    client.accumulate(0, 0).await.unwrap();
    assert_eq!(client.download(Buffer::Accumulation, window, |_| {}).await, Ok(frame.image));
    client.accumulate(0, 0).await.unwrap();
    let refusal = client.download(Buffer::Accumulation, window, |_| {}).await.unwrap_err();
    assert!(refusal.to_string().contains("more than the 16 bits"));
}

#[tokio::test(start_paused = true)]
async fn clipping_finds_exactly_the_sums_that_overflowed() {
    let region = Region::new(90, 0, 120, 12);
    let (_, mut client) = st6("").await;
    client.expose(&Plan::timed(1.0), |_| {}).await.unwrap();
    // At first only the spikes overflow, then part of each row, and at last everything.
    let mut frames = 0;
    for (total, overflows) in [(1, 0..=0), (2, 10..=20), (45, 500..=1000), (60, 1440..=1440)] {
        for _ in frames..total {
            client.accumulate(0, 0).await.unwrap();
        }
        frames = total;
        let (frame, count) = client.download_clipped(None, Some(region), |_| {}).await.unwrap();
        let sums = pattern(region).into_iter().map(|pixel| u32::from(pixel) * total);
        assert_eq!(count as usize, sums.clone().filter(|&sum| sum > 65535).count());
        assert!(overflows.contains(&count), "{count}");
        assert!(frame.image.unwrap().pixels().eq(sums.map(|sum| sum.min(65535) as u16)));
    }
}
