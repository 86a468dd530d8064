//! What the FITS standard and camctl allow under each keyword.

/// Facts about a frame, which only camctl may state.
const STATED: &str =
    "XBINNING YBINNING XORGSUBF YORGSUBF XORGCCD YORGCCD FRAMENUM ROWORDER SIMULATE";
/// The same, except for a frame that is fetched long after its exposure.
const MEASURED: &str = "DATE-OBS EXPTIME CCD-TEMP SET-TEMP";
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
pub(crate) enum Rule {
    Malformed,
    Reserved,
    Measured,
    Commentary,
    Date,
    Text,
    Integer,
    Real,
    Free,
}

pub(crate) fn rule(key: &str) -> Rule {
    let is_legal = |byte: u8| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'-' | b'_');
    let stem = key.strip_suffix(|c: char| c.is_ascii_uppercase());
    let plain = stem.filter(|&stem| LETTERED.split(' ').any(|it| it == stem)).unwrap_or(key);
    let among = |list: &str| list.split(' ').any(|name| name == plain);
    let indexed = |list: &str| list.split(' ').any(|root| axis(key, root).is_some());
    match key {
        _ if !(1..=8).contains(&key.len()) || !key.bytes().all(is_legal) => Rule::Malformed,
        _ if among(MEASURED) => Rule::Measured,
        _ if among(STATED) || among(STRUCTURAL) || indexed(STRUCTURAL_INDEXED) => Rule::Reserved,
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
pub(crate) fn world_axis(key: &str) -> Option<u32> {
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
