//! An sNet's reservations: the `book` of claims, and the index of `slots` that finds their conflicts.
//! A `history` keeps a whole run's, for those who read it.

mod book;
mod history;
mod slots;

pub use self::book::{Asker, Book};
pub use self::history::{Clash, History};
