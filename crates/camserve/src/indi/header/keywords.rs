//! The keywords that INDI's own cameras write, and the cards for them.

use camfile::{Keyword, UserCard, Value};

macro_rules! keywords {
    ($($name:ident $comment:literal,)*) => {
        $(pub const $name: Keyword = Keyword::new(stringify!($name), $comment);)*
    };
}

keywords! {
    TELESCOP "name of the mount",
    RA "[deg] right ascension of the mount",
    DEC "[deg] declination of the mount",
    OBJCTRA "[h m s] right ascension of the mount",
    OBJCTDEC "[deg m s] declination of the mount",
    EQUINOX "[yr] equinox of these coordinates",
    SITELAT "[deg] latitude of the site, north positive",
    SITELONG "[deg] longitude of the site, east positive",
    OBJCTALT "[deg] altitude at the start",
    OBJCTAZ "[deg] azimuth at the start, east of north",
    AIRMASS "airmass at the start",
    PIERSIDE "side of the pier that the telescope is on",
    FOCALLEN "[mm] focal length",
    APTDIA "[mm] aperture",
    SCALE "[arcsec] pixel width on the sky, after binning",
    PIXSIZE1 "[um] pixel width, unbinned",
    PIXSIZE2 "[um] pixel height, unbinned",
    FILTER "filter in the wheel",
    FOCUSPOS "[steps] position of the focuser",
    FOCUSTEM "[C] temperature at the focuser",
    ROTATANG "[deg] angle of the rotator",
    MPSAS "[mag/arcsec2] brightness of the sky",
}

/// `None` for a value that no header can hold.
pub fn card(keyword: Keyword, value: impl Into<Value>) -> Option<UserCard> {
    UserCard::new(keyword.name, value).and_then(|it| it.with_comment(keyword.comment)).ok()
}

pub fn real(keyword: Keyword, value: f64, decimals: i32) -> Option<UserCard> {
    card(keyword, rounded(value, decimals))
}

/// In degrees. Rounding must not make it 360.
pub fn angle(keyword: Keyword, value: f64, decimals: i32) -> Option<UserCard> {
    card(keyword, rounded(value, decimals) % 360.0)
}

fn rounded(value: f64, decimals: i32) -> f64 {
    let factor = 10_f64.powi(decimals);
    (value * factor).round() / factor
}
