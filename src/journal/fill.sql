-- Fills a journal with :years of made-up entries that end now, for measurements: 16,000 a year,
-- of which 15,000 are routine. Each quake has eight entries, and its event ID is its number.
WITH RECURSIVE counted (n) AS (
    SELECT 0 UNION ALL SELECT n + 1 FROM counted WHERE n + 1 < :years * 16000
)
INSERT INTO entry (at_us, kind, mode, routine, event_ids, ja, en, data)
SELECT
    unixepoch() * 1000000 - (:years * 16000 - n) * 1972350000,
    CASE
        WHEN n % 16 THEN 'telegram'
        WHEN n % 16000 = 0 THEN 'broadcast'
        WHEN n % 1600 = 0 THEN 'make'
        WHEN n % 32 THEN 'fault'
        ELSE 'recovery'
    END,
    iif(n % 8000 = 1600, 'test', 'real'),
    n % 16 > 0,
    json_array(format('%014d', n / 8)),
    '測定用の架空の記録です。この地域は警報の対象ではないため、放送しません',
    'a made-up entry for measurements; the warning does not cover this area, so nothing is broadcast',
    json_object('feed', 'simulated', 'decision', 'ignored', 'reason_code', 'other-area', 'serial', n % 8 + 1)
FROM counted;
