//! The camera's state, and what each command does to it.

use std::collections::HashMap;
use std::time::Duration;

use camsim::Relays;
use tokio::time::Instant;

use super::buffers::Buffers;
use super::cooler::Cooler;
use super::head::Head;
use super::{Config, Fault, firmware};
use crate::commands::*;
use crate::wire::{self, ACK, Field};
use crate::{AMBIENT, Identity, Model, POWER_UP_BAUD, Version};

const WORK: Duration = Duration::from_millis(600);
const A_FLUSH: Duration = Duration::from_millis(20);
const LONGEST_BLOCK: usize = 1000;

#[derive(Debug)]
pub(super) struct Camera {
    pub config: Config,
    pub baud: u32,
    pub buffers: Buffers,
    pub counts: HashMap<u8, u32>,
    pub lines_during_readout: u32,
    /// The end of synchronous pulses.
    pub deaf_until: Option<Instant>,
    /// When the power is going to fail.
    restarts_at: Option<Instant>,
    /// The brownouts and power cuts that are still to come, the earliest last.
    supply_faults: Vec<(Instant, Fault)>,
    identity: Identity,
    head: Head,
    cooler: Cooler,
    /// When the work of each command ends.
    busy: HashMap<u8, Instant>,
    /// Each relay's status bit, and when it opens.
    relays: Vec<(u16, Instant)>,
    results: Results,
    is_echoing: bool,
    /// What the AUX port got back, for sending after the ACK.
    echo: Vec<u8>,
    memory: HashMap<usize, u8>,
}

/// The first row whose type has the id decodes the data and computes the reply.
macro_rules! dispatch {
    ($id:expr, $data:expr; $($type:ident $command:pat => $reply:expr,)+) => {
        match $id {
            $(id if id == $type::SPEC.id => {
                let $command = $type::decode($data)?;
                let reply: <$type as Command>::Reply = $reply;
                Some(reply.encode())
            })+
            _ => None,
        }
    };
}

impl Camera {
    pub fn new(config: Config) -> Self {
        let identity = firmware::identity(&config);
        Self {
            baud: config.baud,
            buffers: Buffers::new(identity.buffer),
            counts: HashMap::new(),
            lines_during_readout: 0,
            deaf_until: None,
            restarts_at: None,
            supply_faults: supply_faults(&config),
            head: Head::new(),
            cooler: Cooler::new(&identity, &config),
            busy: HashMap::new(),
            relays: Vec::new(),
            results: Results { command: 0, results: Vec::new() },
            is_echoing: false,
            echo: Vec::new(),
            memory: HashMap::new(),
            identity,
            config,
        }
    }

    /// Does what has happened since the last call.
    pub fn advance(&mut self) {
        while let Some((_, fault)) = self.supply_faults.pop_if(|it| it.0 <= Instant::now()) {
            if matches!(fault, Fault::PowerCut(_)) {
                self.cooler.celsius = AMBIENT;
                self.restart();
            } else {
                self.cooler.brown_out();
            }
        }
        self.cooler.advance();
        if self.restarts_at.is_some_and(|moment| moment <= Instant::now()) {
            self.restart();
        }
        self.head.advance(&mut self.buffers, &self.identity, &self.config, self.cooler.celsius);
    }

    /// The bytes to answer with, or `None` for a CAN.
    pub fn execute(&mut self, id: u8, data: &[u8]) -> Option<Vec<u8>> {
        self.advance();
        let spec = find(id).filter(|&spec| self.identity.supports(spec))?;
        let reply = self.dispatch(id, data)?;
        *self.counts.entry(id).or_default() += 1;
        if [GetLine::SPEC, GetUncompressedLine::SPEC].contains(&spec) {
            self.lines_during_readout += u32::from(self.head.disturb());
        }
        if spec.has_reply {
            return wire::packet(id, &reply);
        }
        Some([vec![ACK], std::mem::take(&mut self.echo)].concat())
    }

    fn dispatch(&mut self, id: u8, data: &[u8]) -> Option<Vec<u8>> {
        let is_strict = self.identity.model == Model::St6 && self.identity.rom < Version::new(2, 0);
        dispatch! { id, data;
            TakeImage it => self.take_image(it)?,
            EndExposure it => self.head.end(it.abort),
            GetReadoutPeak _ => self.head.peak.clone(),
            ShutterControl it => if !self.head.is_exposing() { self.head.is_shutter_closed = it.close },
            GetActivityStatus it => ActivityStatus { command: it.command, status: self.status(it.command)? },
            ClrBuf it => self.work(id).clear(it.buf),
            GetLine it => CompressedLine {
                line_start: it.span.line_start,
                compressed: wire::compress(&self.buffers.line(&it.span)?).bytes,
            },
            CalCent it => self.post(id, &self.buffers.centroid(it.buf, it.region, is_strict)?),
            ReduceImage it => self.work(id).average(it.buf, 4),
            AccumImage it => self.work(id).accumulate(it.x_offset, it.y_offset),
            SubOffset it => self.work(id).subtract(it.buf, it.count),
            GetMinmax it => self.post(id, &self.buffers.min_max(it.buf, it.region)?),
            ActivateRelay it => self.activate(&it),
            RegulateTemp it => self.cooler.regulate(&it),
            SetHeadOffset it => self.set_offset(it.offset).map(drop)?,
            OutputTemp it => self.cooler.output(it.value),
            TxToAux it => self.send_to_aux(it.data),
            ReadBlankVideo it => self.set_offset(it.head_offset)?,
            SetAuxControl it => (it.baud > 0).then_some(())?,
            GetAuxStatus _ => AuxErrors { errs: 0 },
            GetResultBuf _ => self.results.clone(),
            CallRemote _ => (),
            WriteBlock it => self.memory.extend(cells(&it.address, it.data.len())?.zip(it.data)),
            ReadBlock it => cells(&it.address, it.length.into())?
                .map(|cell| self.memory.get(&cell).copied().unwrap_or(0))
                .collect(),
            GetRomVersion _ => self.identity.rom,
            SetComBaud it => self.baud = Some(it.baud).filter(|it| (300..=self.config.max_baud).contains(it))?,
            Reset _ => self.restart(),
            SubDark _ => self.work(id).subtract_dark(),
            ReadThermistor _ => self.cooler.thermistor(),
            CalWidth it => self.post(id, &self.buffers.star_width(it.buf, it.region)?),
            GetUncompressedLine it => PlainLine { line_start: it.span.line_start, pixels: self.buffers.line(&it.span)? },
            GetTempStatus _ => self.cooler.status(),
            LoopbackAuxTest it => (it.baud > 0).then_some(Loopback { sent: 256, errors: 0 })?,
            PutLine it => self.buffers.put_line(&it.span, &wire::decompress(&it.compressed)?.pixels)?,
            PutUncompressedLine it => self.buffers.put_line(&it.span, &it.pixels)?,
            ShrinkImage it => self.work(id).average(it.buf, 2),
            GetCpuInfo _ => firmware::cpu_info(&self.identity),
            PulseOut it => self.pulse(&it)?,
            FlushCcd it => if !self.head.is_exposing() { self.keep_busy(id, A_FLUSH * it.times.into()) },
        }
    }

    fn status(&self, command: u16) -> Option<u16> {
        let spec = find(command.try_into().ok()?)?;
        let closed = self.relays.iter().filter(|relay| relay.1 > Instant::now());
        Some(match spec {
            TakeImage::SPEC | EndExposure::SPEC => self.head.status(),
            ShutterControl::SPEC => {
                (self.identity.has_shutter && self.head.is_shutter_closed).into()
            }
            ActivateRelay::SPEC => closed.map(|relay| relay.0).sum(),
            RegulateTemp::SPEC => self.cooler.status().enabled.into(),
            TxToAux::SPEC => 3 * u16::from(self.is_echoing),
            _ => 2 * u16::from(self.is_busy(spec)),
        })
    }

    fn is_busy(&self, spec: Spec) -> bool {
        self.busy.get(&spec.id).is_some_and(|&until| until > Instant::now())
    }

    fn is_head_idle(&self) -> bool {
        !self.head.is_exposing() && !self.is_busy(FlushCcd::SPEC)
    }

    fn keep_busy(&mut self, id: u8, time: Duration) {
        self.busy.insert(id, Instant::now() + time);
    }

    fn work(&mut self, id: u8) -> &mut Buffers {
        self.keep_busy(id, if self.config.no_delay { Duration::from_millis(1) } else { WORK });
        &mut self.buffers
    }

    fn post(&mut self, id: u8, results: &impl Field) {
        self.keep_busy(id, Duration::from_millis(1));
        self.results = Results { command: id.into(), results: results.encode() };
    }

    fn take_image(&mut self, command: TakeImage) -> Option<()> {
        let window = Head::window(&command, &self.identity)?;
        let number = self.counts.get(&TakeImage::SPEC.id).map_or(1, |count| count + 1);
        if self.config.faults.contains(&Fault::Restart(number)) {
            let half = Duration::from_millis(5) * command.exposure_time;
            self.restarts_at = Some(Instant::now() + half);
        }
        if self.is_head_idle() {
            self.busy.remove(&PulseOut::SPEC.id);
            self.head.start(command, window, &self.config);
        }
        Some(())
    }

    /// Returns the black level, which is 0 if the head is busy.
    fn set_offset(&mut self, offset: u16) -> Option<u16> {
        match offset {
            _ if !self.identity.needs_offset => Some(100),
            256.. => None,
            _ if !self.is_head_idle() => Some(0),
            _ => {
                self.head.offset = offset;
                Some(Head::blank_video(offset, &self.config))
            }
        }
    }

    fn activate(&mut self, it: &ActivateRelay) {
        let times = [it.t_xplus, it.t_xminus, it.t_yplus, it.t_yminus, it.t_alarm];
        let lengths = times.map(|time| Duration::from_millis(10) * time.into());
        let ends = lengths.map(|length| Instant::now() + length);
        self.relays = [8, 4, 2, 1, 16].into_iter().zip(ends).collect();
        let [x_plus, x_minus, y_plus, y_minus, _alarm] = lengths;
        self.config.world.close_relays(Relays { x_plus, x_minus, y_plus, y_minus });
    }

    fn send_to_aux(&mut self, data: Vec<u8>) {
        self.busy.remove(&PulseOut::SPEC.id);
        self.is_echoing = !data.is_empty();
        self.echo = data;
    }

    fn pulse(&mut self, it: &PulseOut) -> Option<()> {
        if it.number_pulses > 0 && (it.pulse_width < 100 || it.pulse_period < 250) {
            return None;
        }
        if !self.head.is_exposing() && !self.is_echoing {
            let length =
                Duration::from_nanos(435) * it.pulse_period.into() * it.number_pulses.into();
            self.keep_busy(PulseOut::SPEC.id, length);
            self.deaf_until = it.synchronous.then(|| Instant::now() + length);
        }
        Some(())
    }

    fn restart(&mut self) {
        self.config.world.close_relays(Relays::default());
        let config = Config { baud: POWER_UP_BAUD, ..self.config.clone() };
        let celsius = self.cooler.celsius;
        let (counts, lines_during_readout) =
            (std::mem::take(&mut self.counts), self.lines_during_readout);
        let supply_faults = std::mem::take(&mut self.supply_faults);
        *self = Self { counts, lines_during_readout, supply_faults, ..Self::new(config) };
        self.cooler.start_at(celsius);
    }
}

fn supply_faults(config: &Config) -> Vec<(Instant, Fault)> {
    let mut timed = Vec::new();
    for &fault in &config.faults {
        if let Fault::Brownout(seconds) | Fault::PowerCut(seconds) = fault {
            timed.push((Instant::now() + Duration::from_secs(seconds.into()), fault));
        }
    }
    timed.sort_by_key(|&(moment, _)| std::cmp::Reverse(moment));
    timed
}

/// The places in the 80186's megabyte.
fn cells(address: &Address, length: usize) -> Option<impl Iterator<Item = usize> + use<>> {
    let start = usize::from(address.segment) * 16 + usize::from(address.offset);
    (length <= LONGEST_BLOCK).then(|| (start..start + length).map(|cell| cell & 0xF_FFFF))
}
