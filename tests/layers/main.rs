//! The ZIP and AES layers, through the public API.

mod documents;
mod payloads;
