//! The keywords that cameras share. Most are from SBIG's extension of FITS.

use super::Keyword;

macro_rules! keywords {
    ($($constant:ident $name:literal $comment:literal,)*) => {
        $(
            #[doc = concat!("`", $name, "`: `", $comment, "`")]
            pub const $constant: Keyword = Keyword::new($name, $comment);
        )*
    };
}

keywords! {
    INSTRUME "INSTRUME" "camera",
    CCD_TEMP "CCD-TEMP" "[C] temperature of the sensor",
    SET_TEMP "SET-TEMP" "[C] set point of the sensor",
    XORGSUBF "XORGSUBF" "subframe's first column, from 0, after binning",
    YORGSUBF "YORGSUBF" "subframe's first row, from 0, after binning",
    XORGCCD "XORGCCD" "subframe's first column, from 0, unbinned",
    YORGCCD "YORGCCD" "subframe's first row, from 0, unbinned",
    XBINNING "XBINNING" "sensor columns in a pixel",
    YBINNING "YBINNING" "sensor rows in a pixel",
    XPIXSZ "XPIXSZ" "[um] pixel width, after binning",
    YPIXSZ "YPIXSZ" "[um] pixel height, after binning",
    EGAIN "EGAIN" "[e-/count] gain",
    SEQSTATE "SEQSTATE" "index of the modulator phase used",
    SEQPHASE "SEQPHASE" "value of that modulator phase",
    EXPREQ "EXPREQ" "[s] exposure that was asked for",
    UNSURE "UNSURE" "nothing shows that this frame is a new one",
    INDOUBT "INDOUBT" "its exposure or origin was just changing",
    SIMULATE "SIMULATE" "made by a simulator, not observed",
}
