//! Free Electron streams.
