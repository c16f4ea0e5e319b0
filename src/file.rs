//! Reading files that others wrote, without waiting for ever or filling the memory.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// Opening a pipe would wait for a writer for ever.
pub fn open_regular(path: &Path) -> io::Result<File> {
    if !path.metadata()?.is_file() {
        return Err(io::Error::new(
            io::ErrorKind::InvalidInput,
            "not a regular file",
        ));
    }
    File::open(path)
}

/// Stops one byte past the limit, which is enough to know that it was passed.
pub fn read_past(file: File, bytes_max: u64) -> io::Result<Vec<u8>> {
    // A buffer left to grow by doubling would ask for twice the limit. A pipe has no length.
    let found = file.metadata()?;
    let expected = if found.is_file() {
        found.len()
    } else {
        bytes_max
    };
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(expected.min(bytes_max) as usize + 1)?;
    file.take(bytes_max + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The whole of a small file, such as a key or a certificate.
pub fn read_small(path: &Path, bytes_max: u64) -> io::Result<Vec<u8>> {
    let bytes = read_past(open_regular(path)?, bytes_max)?;
    if bytes.len() as u64 > bytes_max {
        return Err(io::Error::other(format!("over {bytes_max} bytes")));
    }
    Ok(bytes)
}
