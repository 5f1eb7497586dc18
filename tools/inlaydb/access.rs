//! Opening a store to read, change or create, with the flags that every command shares.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, ValueHint};
use inlaydb::interchange::Format;
use inlaydb::layer::{Secret, Zip};
use inlaydb::{Error, ErrorKind, Options, Store, Transaction};

use crate::failure::{Failure, Outcome};
use crate::passphrase::{self, Source};
use crate::{protection, signals, terminal};

#[derive(Args)]
#[command(next_help_heading = "Options of every command")]
pub struct Access {
    /// Read the passphrase from this file, not from INLAYDB_PASSPHRASE or a prompt
    #[arg(long, global = true, value_name = "FILE", value_hint = ValueHint::FilePath)]
    passphrase_file: Option<PathBuf>,
    /// Use the 32 bytes of this file as the key, in place of a passphrase
    #[arg(long, global = true, value_name = "FILE", conflicts_with = "passphrase_file")]
    raw_key_file: Option<PathBuf>,
    /// How long to wait for another process to let go of the store
    #[arg(long, global = true, value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    timeout: Duration,
}

#[derive(Args, Default)]
pub struct NewLayers {
    /// Compress a new store
    #[arg(long)]
    zip: bool,
    /// Encrypt a new store
    #[arg(long)]
    encrypt: bool,
}

impl NewLayers {
    fn check(&self, store: &Store, path: &Path) -> Outcome {
        let wanted =
            [(self.zip, "ZIP", "--zip", "compressed"), (self.encrypt, "AES", "--encrypt", "encrypted")];
        for (is_wanted, method, flag, state) in wanted {
            if is_wanted && !store.layers().any(|layer| layer == method) {
                let name = path.display();
                return Err(Failure::new(format!(
                    "{flag} is for a new store, and {name} exists and is not {state}"
                ))
                .hint(format!("run \"inlaydb compact {name} {flag}\" first")));
            }
        }
        Ok(())
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("not a number of seconds")
}

impl Access {
    /// Opens a store read-only, which works beside a writer and in a read-only folder.
    pub fn read(&self, path: &Path) -> Outcome<Store> {
        self.unlocking(path, |options| open(&options.clone().read_only(true), path))
    }

    /// Options that have been seen to open a store.
    pub fn options_for(&self, path: &Path) -> Outcome<Options> {
        self.unlocking(path, |options| open(&options.clone().read_only(true), path).map(|_| options.clone()))
    }

    /// Runs one transaction on a store that exists.
    pub fn write<T>(&self, path: &Path, change: impl FnOnce(&mut Transaction) -> Outcome<T>) -> Outcome<T> {
        let store = self.open_existing(path)?;
        let changed = transact(&store, path, change)?;
        Ok(store.close().map(|()| changed)?)
    }

    /// Opens a store that exists, to write beside any app that shares it.
    pub fn open_existing(&self, path: &Path) -> Outcome<Store> {
        self.open_to_write(path, self.options(), &NewLayers::default())
    }

    /// Runs one transaction on a store that is made if need be, and that is taken away again on failure.
    pub fn write_or_create<T>(
        &self,
        path: &Path,
        layers: &NewLayers,
        change: impl FnOnce(&mut Transaction) -> Outcome<T>,
    ) -> Outcome<T> {
        let existing = path.metadata().ok();
        let is_new = existing.as_ref().is_none_or(|file| file.is_file() && file.len() == 0);
        // A store that is there now may yet be taken away by the failing command that made it.
        let options = self.options().create(is_new || !layers.encrypt);
        let options = if layers.zip { options.layer(Zip) } else { options };
        let store = if is_new && layers.encrypt {
            let store = options.secret(self.fresh_secret(&path.display().to_string())?).open(path)?;
            layers.check(&store, path).map(|()| store)?
        } else {
            if is_new {
                self.refuse_plain_text(path, "would not be", "add --encrypt")?;
            }
            self.open_to_write(path, options, layers)?
        };
        signals::defer();
        match transact(&store, path, change) {
            Ok(changed) => Ok(store.close().map(|()| changed)?),
            Err(failure) => {
                if existing.is_none()
                    && let Err(error) = store.remove_if_unused()
                {
                    terminal::warn(error);
                }
                Err(failure)
            }
        }
    }

    fn open_to_write(&self, path: &Path, options: Options, layers: &NewLayers) -> Outcome<Store> {
        let (store, is_encrypted) = self.attempt(path, options, |options| open(options, path))?;
        layers.check(&store, path)?;
        if !is_encrypted {
            self.refuse_plain_text(path, "is not", "\"inlaydb compact --encrypt\" encrypts it")?;
            self.warn_if_unused(path);
        }
        Ok(store)
    }

    /// Runs something that opens a store, again with the secret if it turns out to need one.
    pub fn unlocking<T>(&self, path: &Path, open: impl FnMut(&Options) -> inlaydb::Result<T>) -> Outcome<T> {
        let (opened, is_encrypted) = self.attempt(path, self.options(), open)?;
        if !is_encrypted {
            self.warn_if_unused(path);
        }
        Ok(opened)
    }

    fn attempt<T>(
        &self,
        path: &Path,
        options: Options,
        mut open: impl FnMut(&Options) -> inlaydb::Result<T>,
    ) -> Outcome<(T, bool)> {
        protection::refuse_printing_into(path)?;
        let opened = match open(&options) {
            Err(error) if error.kind() == ErrorKind::KeyRequired => {
                open(&options.secret(self.secret(&path.display().to_string())?)).map(|opened| (opened, true))
            }
            opened => opened.map(|opened| (opened, false)),
        };
        opened.map_err(|error| explain(error, path))
    }

    fn options(&self) -> Options {
        Options::new().create(false).shared(true).timeout(self.timeout)
    }

    /// The secret of something that is encrypted.
    pub fn secret(&self, subject: &str) -> Outcome<Secret> {
        self.raw_key_file.as_deref().map_or_else(|| self.passphrase().existing(subject), passphrase::raw_key)
    }

    /// A secret to encrypt something with.
    pub fn fresh_secret(&self, subject: &str) -> Outcome<Secret> {
        self.raw_key_file.as_deref().map_or_else(|| self.passphrase().fresh(subject), passphrase::raw_key)
    }

    /// The flag or variable that gives a secret, if one does.
    pub fn secret_given_by(&self) -> Option<&'static str> {
        self.raw_key_file.as_ref().map(|_| "--raw-key-file").or_else(|| self.passphrase().given_by())
    }

    fn passphrase(&self) -> Source<'_> {
        Source::usual(self.passphrase_file.as_deref())
    }

    /// Whoever names a secret's file for a write does not expect the data to lie there readable.
    fn refuse_plain_text(&self, path: &Path, verb: &str, advice: &str) -> Outcome {
        match self.secret_given_by().filter(|source| source.starts_with("--")) {
            Some(flag) => {
                Err(Failure::new(format!("{flag} was given, but {} {verb} encrypted", path.display()))
                    .hint(advice.to_owned()))
            }
            None => Ok(()),
        }
    }

    fn warn_if_unused(&self, path: &Path) {
        if let Some(source) = self.secret_given_by() {
            terminal::warn(format_args!("{} is not encrypted, so {source} is not used", path.display()));
        }
    }
}

fn open(options: &Options, path: &Path) -> inlaydb::Result<Store> {
    let store = options.open(path)?;
    if store.is_journal_missing() {
        terminal::warn(format_args!(
            "{} was copied or moved without its journal, {}, so its latest commits may be missing",
            path.display(),
            Store::journal_path(path)?.file_name().unwrap_or_default().display()
        ));
    }
    Ok(store)
}

fn transact<T>(
    store: &Store,
    path: &Path,
    change: impl FnOnce(&mut Transaction) -> Outcome<T>,
) -> Outcome<T> {
    let mut transaction = store.write().map_err(|error| explain(error, path))?;
    let changed = change(&mut transaction)?;
    signals::defer();
    // Ctrl-C also ends whatever feeds a pipe, and the early end of input must not be committed.
    signals::check()?;
    Ok(transaction.commit().map(|()| changed)?)
}

/// Adds the likely remedy to an error from opening a store.
pub fn explain(error: Error, path: &Path) -> Failure {
    let hint = match error.kind() {
        ErrorKind::Busy => Some("--timeout SECONDS waits longer".to_owned()),
        ErrorKind::NotAStore | ErrorKind::NotFound => {
            let mut arguments = std::env::args_os().skip(1).map(PathBuf::from);
            match arguments.find(|argument| argument != path && protection::is_store(argument)) {
                Some(store) => Some(format!("{} is a store, and the store comes first", store.display())),
                None if path.is_file() && Format::from_path(path).is_some() => Some(format!(
                    "the store comes first; to load this file, run \"inlaydb import STORE COLLECTION {}\"",
                    path.display()
                )),
                None => None,
            }
        }
        _ => None,
    };
    Failure::from(error).hint(hint)
}
