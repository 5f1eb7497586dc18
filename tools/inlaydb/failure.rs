//! Why a command stopped, and the exit status that follows.

use std::fmt::Display;
use std::io;
use std::path::Path;
use std::process::ExitCode;

use inlaydb::{Error, ErrorKind};

use crate::{signals, terminal};

pub type Outcome<T = ()> = Result<T, Failure>;

pub struct Failure {
    error: Error,
    hint: Option<String>,
    is_usage: bool,
}

impl Failure {
    pub fn new(message: impl Into<String>) -> Self {
        Error::new(ErrorKind::Invalid, message).into()
    }

    /// The arguments are wrong, whatever the store holds.
    pub fn usage(message: impl Into<String>) -> Self {
        Self { is_usage: true, ..Self::new(message) }
    }

    /// Says what to do about it.
    pub fn hint(self, hint: impl Into<Option<String>>) -> Self {
        Self { hint: hint.into().or(self.hint), ..self }
    }

    pub fn report(self) -> ExitCode {
        if signals::is_pending() {
            terminal::error("interrupted", None);
        } else if self.error.io_kind() == Some(io::ErrorKind::BrokenPipe) {
            return ExitCode::SUCCESS;
        } else {
            terminal::error(&self.error, self.hint.as_deref());
        }
        ExitCode::from(if self.is_usage { 2 } else { 1 })
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self { error, hint: None, is_usage: false }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Error::from(error).into()
    }
}

pub trait Place<T> {
    /// Puts a place in front of the error's message.
    fn within(self, place: impl Display) -> Result<T, Error>;

    /// As in "cannot read towns.csv: Permission denied".
    fn cannot(self, action: &str, path: &Path) -> Result<T, Error>
    where
        Self: Sized,
    {
        self.within(format_args!("cannot {action} {}", path.display()))
    }
}

impl<T, E: Into<Error>> Place<T> for Result<T, E> {
    fn within(self, place: impl Display) -> Result<T, Error> {
        self.map_err(|error| error.into().within(place))
    }
}
