//! One way to take a lock.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A panic ends the service, so only a failing test can leave a lock poisoned.
pub fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
