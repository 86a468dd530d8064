//! Odd cameras.
