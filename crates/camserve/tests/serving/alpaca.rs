//! Alpaca.
