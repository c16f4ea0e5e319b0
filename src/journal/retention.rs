//! What is removed, and when. Every step is small, so that it never holds up a write for long.

use jiff::{SignedDuration, Timestamp};
use rusqlite::{Connection, OptionalExtension, Result};

/// The most rows of one sort that a step removes. Above a batch, so that it keeps up with a flood.
pub const STEP_ROWS_MAX: i64 = 128;
const ROUTINE_AGE_MAX: SignedDuration = SignedDuration::from_hours(366 * 24);
/// Free pages are reused; only those beyond this go back to the file system.
const FREE_PAGES_MAX: i64 = 1024;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub raw_bytes_max: i64,
    pub routine_count_max: i64,
    pub routine_bytes_max: i64,
    /// So many stay whatever their age, since the age is only as good as the host's clock.
    pub routine_count_min: i64,
    /// Lasting entries never expire. This is centuries of them, and only stops a runaway.
    pub lasting_bytes_max: i64,
}

impl Limits {
    pub fn new(raw_bytes_max: u64) -> Limits {
        Limits {
            raw_bytes_max: i64::try_from(raw_bytes_max).unwrap_or(i64::MAX),
            routine_count_max: 100_000,
            routine_bytes_max: 64 << 20,
            routine_count_min: 20_000,
            lasting_bytes_max: 256 << 20,
        }
    }

    /// One step towards every limit. True if it removed something, so that more may be due.
    pub fn step(&self, db: &Connection, now: Timestamp) -> Result<bool> {
        let removed = self.trim_routine(db, now)? + self.trim_lasting(db)? + self.trim_raw(db)?;
        Ok(removed > 0 || shrink(db)?)
    }

    fn trim_routine(&self, db: &Connection, now: Timestamp) -> Result<usize> {
        let (count, bytes) = tally(db, "routine")?;
        let (rows, before_us) = if bytes > self.routine_bytes_max {
            let average = (bytes / count.max(1)).max(1);
            ((bytes - self.routine_bytes_max) / average + 1, i64::MAX)
        } else if count > self.routine_count_max {
            (count - self.routine_count_max, i64::MAX)
        } else {
            let cutoff = now.checked_sub(ROUTINE_AGE_MAX).unwrap_or(Timestamp::MIN);
            (count - self.routine_count_min, cutoff.as_microsecond())
        };
        if rows <= 0 {
            return Ok(0);
        }
        let mut delete = db.prepare_cached(
            "DELETE FROM entry WHERE at_us < ? AND id IN
             (SELECT id FROM entry INDEXED BY entry_routine WHERE routine ORDER BY id LIMIT ?)",
        )?;
        delete.execute([before_us, rows.min(STEP_ROWS_MAX)])
    }

    /// The kind that has run away gives up its oldest, so that it cannot push out the others.
    fn trim_lasting(&self, db: &Connection) -> Result<usize> {
        let mut bulkiest = db.prepare_cached(
            "SELECT class, max(bytes) FROM tally WHERE class NOT IN ('routine', 'raw')
             HAVING sum(bytes) > ?",
        )?;
        let kind = bulkiest.query_row([self.lasting_bytes_max], |row| row.get::<_, String>(0));
        let Some(kind) = kind.optional()? else {
            return Ok(0);
        };
        db.execute(
            "DELETE FROM entry WHERE id IN (
                 SELECT id FROM entry WHERE kind = ?1 AND mode = 'real' AND routine = 0 UNION ALL
                 SELECT id FROM entry WHERE kind = ?1 AND mode = 'drill' AND routine = 0 UNION ALL
                 SELECT id FROM entry WHERE kind = ?1 AND mode = 'test' AND routine = 0
                 ORDER BY id LIMIT ?2)",
            (kind, STEP_ROWS_MAX),
        )
    }

    fn trim_raw(&self, db: &Connection) -> Result<usize> {
        let mut removed = 0;
        for _ in 0..STEP_ROWS_MAX {
            if tally(db, "raw")?.1 <= self.raw_bytes_max {
                break;
            }
            let mut delete = db.prepare_cached(
                "DELETE FROM raw WHERE entry_id =
                 (SELECT entry_id FROM raw ORDER BY routine DESC, entry_id LIMIT 1)",
            )?;
            removed += delete.execute([])?;
        }
        Ok(removed)
    }
}

/// A class's count and bytes.
fn tally(db: &Connection, class: &str) -> Result<(i64, i64)> {
    let mut select = db.prepare_cached("SELECT count, bytes FROM tally WHERE class = ?")?;
    let found = select.query_row([class], |row| row.try_into()).optional()?;
    Ok(found.unwrap_or_default())
}

fn shrink(db: &Connection) -> Result<bool> {
    let free = || db.pragma_query_value(None, "freelist_count", |row| row.get::<_, i64>(0));
    let before = free()?;
    if before <= FREE_PAGES_MAX {
        return Ok(false);
    }
    db.pragma(None, "incremental_vacuum", STEP_ROWS_MAX, |_| Ok(()))?;
    Ok(free()? < before)
}
