//! Blocking work, kept off the runtime and to one thread of its small pool.

use std::sync::Arc;

use tokio::sync::Mutex;

/// A value on which jobs run one at a time, in the order of asking. Each connection waits for at
/// most one, so the bound on connections is the bound on the queue.
pub struct Lane<T>(Arc<Mutex<T>>);

impl<T: Send + 'static> Lane<T> {
    pub fn new(value: T) -> Lane<T> {
        Lane(Arc::new(Mutex::new(value)))
    }

    /// A job that has begun keeps the lane to its end, even if its client hangs up.
    pub async fn run<R: Send + 'static>(
        &self,
        job: impl FnOnce(&mut T) -> R + Send + 'static,
    ) -> R {
        let mut value = self.0.clone().lock_owned().await;
        match tokio::task::spawn_blocking(move || job(&mut value)).await {
            Ok(result) => result,
            // A panic aborts the process, so this is the runtime shutting down.
            Err(_) => std::future::pending().await,
        }
    }
}
