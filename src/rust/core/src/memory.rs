//! Rust ends the process when an allocation fails. So work whose size the user decides first asks
//! the system whether it could have that much.

use crate::{Error, Result};

/// Less than this many numbers is not worth asking for.
const SMALL: usize = 1 << 21;

/// Fails unless `copies` of so many `doubles` can be had at once. Nothing is kept or touched.
pub fn require(doubles: usize, copies: usize) -> Result<()> {
    let (total, mut room) = (doubles.saturating_mul(copies), Vec::<f64>::new());
    if total >= SMALL {
        room.try_reserve_exact(total).or(Err(Error::NoMemory(total)))?;
        std::hint::black_box(&mut room);
    }
    Ok(())
}
