//! The header keywords that cameras share, and those that the FITS standard reserves.

/// A FITS keyword with its comment.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Keyword {
    pub(super) name: &'static str,
    pub(super) comment: &'static str,
}

impl Keyword {
    /// `name` is at most eight capitals, digits, `-` and `_`. `comment` is ASCII.
    pub const fn new(name: &'static str, comment: &'static str) -> Self {
        Self { name, comment }
    }
}

pub const INSTRUME: Keyword = Keyword::new("INSTRUME", "camera");
pub const IMAGETYP: Keyword = Keyword::new("IMAGETYP", "kind of frame");
pub const CCD_TEMP: Keyword = Keyword::new("CCD-TEMP", "[C] temperature of the sensor");
pub const SET_TEMP: Keyword = Keyword::new("SET-TEMP", "[C] set point of the sensor");
pub const XORGSUBF: Keyword = Keyword::new("XORGSUBF", "first column of the subframe, from 0");
pub const YORGSUBF: Keyword = Keyword::new("YORGSUBF", "first row of the subframe, from 0");
pub const XBINNING: Keyword = Keyword::new("XBINNING", "sensor columns in a pixel");
pub const YBINNING: Keyword = Keyword::new("YBINNING", "sensor rows in a pixel");
pub const XPIXSZ: Keyword = Keyword::new("XPIXSZ", "[um] pixel width, after binning");
pub const YPIXSZ: Keyword = Keyword::new("YPIXSZ", "[um] pixel height, after binning");
pub const EGAIN: Keyword = Keyword::new("EGAIN", "[e-/count] gain");
pub const SIMULATE: Keyword = Keyword::new("SIMULATE", "made by a simulator, not observed");
pub(super) const DATE_OBS: Keyword =
    Keyword::new("DATE-OBS", "start of exposure, UTC, host's clock");
pub(super) const EXPTIME: Keyword = Keyword::new("EXPTIME", "[s] exposure");
pub(super) const FRAMENUM: Keyword = Keyword::new("FRAMENUM", "number in the series, from 1");
pub(super) const ROWORDER: Keyword =
    Keyword::new("ROWORDER", "the first row is the camera's first");
pub(super) const SWCREATE: Keyword = Keyword::new("SWCREATE", "program that wrote this file");

/// Facts about a frame, which only camctl may state.
const MEASURED: &str = "DATE-OBS EXPTIME CCD-TEMP SET-TEMP XBINNING YBINNING XORGSUBF YORGSUBF \
    FRAMENUM ROWORDER SIMULATE";
/// What decides how a file is read, and what the standard forbids or deprecates in an image.
const STRUCTURAL: &str = "SIMPLE BITPIX NAXIS BZERO BSCALE BLANK END EXTEND XTENSION PCOUNT GCOUNT \
    GROUPS CHECKSUM DATASUM CONTINUE LONGSTRN HIERARCH BLOCKED EPOCH TFIELDS THEAP INHERIT ZIMAGE \
    WCSAXES";
/// The same, where an axis or column number follows.
const STRUCTURAL_INDEXED: &str = "NAXIS TTYPE TFORM TUNIT TBCOL TSCAL TZERO TNULL TDISP TDIM TCTYP \
    TCUNI TCRVL TCDLT TCRPX TCROT PTYPE PSCAL PZERO";
const TEXT: &str = "OBJECT OBSERVER TELESCOP INSTRUME ORIGIN AUTHOR REFERENC CREATOR BUNIT EXTNAME \
    FILTER IMAGETYP SWCREATE TIMESYS RADESYS RADECSYS SPECSYS SSYSOBS SSYSSRC WCSNAME TIMEUNIT TREFPOS";
const TEXT_INDEXED: &str = "CTYPE CUNIT CNAME PS";
const INTEGER: &str = "EXTVER EXTLEVEL";
const REAL: &str = "EQUINOX DATAMIN DATAMAX MJD-OBS MJD-AVG LONPOLE LATPOLE RESTFRQ RESTFREQ RESTWAV \
    OBSGEO-X OBSGEO-Y OBSGEO-Z VELOSYS ZSOURCE VELANGL";
const REAL_INDEXED: &str = "CRPIX CRVAL CDELT CROTA CRDER CSYER CD PC PV";
/// World coordinates with no axis number, to which a letter adds an alternative.
const LETTERED: &str = "WCSAXES WCSNAME LONPOLE LATPOLE RESTFRQ RESTWAV VELOSYS ZSOURCE VELANGL";

/// What a keyword may hold, when someone other than camctl picks it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Rule {
    Malformed,
    Reserved,
    Commentary,
    Date,
    Text,
    Integer,
    Real,
    Free,
}

pub(super) fn rule(key: &str) -> Rule {
    let is_legal = |byte: u8| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'-' | b'_');
    let stem = key.strip_suffix(|c: char| c.is_ascii_uppercase());
    let plain = stem.filter(|&stem| LETTERED.split(' ').any(|it| it == stem)).unwrap_or(key);
    let among = |list: &str| list.split(' ').any(|name| name == plain);
    let indexed = |list: &str| list.split(' ').any(|root| axis(key, root).is_some());
    match key {
        _ if !(1..=8).contains(&key.len()) || !key.bytes().all(is_legal) => Rule::Malformed,
        _ if among(MEASURED) || among(STRUCTURAL) || indexed(STRUCTURAL_INDEXED) => Rule::Reserved,
        "COMMENT" | "HISTORY" => Rule::Commentary,
        _ if key.starts_with("DATE") => Rule::Date,
        _ if among(TEXT) || indexed(TEXT_INDEXED) => Rule::Text,
        _ if among(INTEGER) => Rule::Integer,
        _ if among(REAL) || indexed(REAL_INDEXED) => Rule::Real,
        _ => Rule::Free,
    }
}

/// The highest axis that a world-coordinate keyword, such as `CRVAL2`, is about. It is 0 if any is
/// 0 or no number.
pub(super) fn world_axis(key: &str) -> Option<u32> {
    let first =
        TEXT_INDEXED.split(' ').chain(REAL_INDEXED.split(' ')).find_map(|root| axis(key, root))?;
    // A matrix element is about two axes.
    let second = key.split_once('_').filter(|_| !key.starts_with("PV") && !key.starts_with("PS"));
    let second = second.map_or(first, |(_, rest)| axis(rest, "").unwrap_or(0));
    Some(if first.min(second) == 0 { 0 } else { first.max(second) })
}

fn axis(key: &str, root: &str) -> Option<u32> {
    key.strip_prefix(root)?.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}
