//! Queries and updates in MongoDB's language, and following links.

mod filter;
mod operand;
mod order;
mod projection;
mod request;
mod update;

pub use filter::Filter;
pub use request::Query;
pub use update::Update;
