//! Which reports concern the site.

use Intensity::{FiveLower, FiveUpper, Four};

use super::*;

fn judge(
    options: Threshold,
    change: impl FnOnce(&mut Report),
) -> Result<&'static str, &'static str> {
    let mut report = forecast("A", FiveLower);
    change(&mut report);
    Criteria::Threshold(options)
        .judge(&report, &area())
        .map(Reason::code)
        .map_err(Reason::code)
}

const REACHED: Result<&str, &str> = Ok("reached-threshold");

#[test]
fn the_public_profile_follows_the_warning_alone() {
    let mut report = forecast("A", Intensity::Seven);
    report.is_warning = true;
    assert_eq!(
        Criteria::Warning.judge(&report, &area()),
        Err(Reason::NotWarned)
    );
    report.quake = Quake {
        depth_km: Some(600),
        ..Quake::default()
    };
    report.forecasts[0].warned = true;
    assert_eq!(
        Criteria::Warning.judge(&report, &area()),
        Ok(Reason::Warned)
    );
    let headline_only = Report {
        forecasts: Vec::new(),
        ..warning("A")
    };
    assert_eq!(
        Criteria::Warning.judge(&headline_only, &area()),
        Ok(Reason::Warned)
    );
}

#[test]
fn the_threshold_is_met_by_the_upper_bound_or_the_lower_one_under_over() {
    let bounds = |lower, upper| {
        judge(threshold(FiveLower), |it| {
            (it.forecasts[0].lower, it.forecasts[0].upper) = (lower, upper)
        })
    };
    assert_eq!(bounds(Some(Four), Some(FiveLower)), REACHED);
    assert_eq!(bounds(Some(FiveUpper), None), REACHED);
    assert_eq!(bounds(Some(Four), None), Err("below-threshold"));
    assert_eq!(bounds(None, None), Err("no-forecast"));
}

#[test]
fn a_quake_from_150_km_down_counts_only_by_plum_or_by_option() {
    let plain = threshold(FiveLower);
    assert_eq!(judge(plain, |it| it.quake.depth_km = Some(149)), REACHED);
    assert_eq!(
        judge(plain, |it| it.quake.depth_km = Some(150)),
        Err("deep")
    );
    assert_eq!(
        judge(
            Threshold {
                deep_quakes: true,
                ..plain
            },
            |it| it.quake.depth_km = Some(150)
        ),
        REACHED
    );
    assert_eq!(
        judge(plain, |it| (it.quake.depth_km, it.forecasts[0].arrival) =
            (Some(400), Arrival::Plum)),
        REACHED
    );
}

#[test]
fn one_station_counts_only_in_a_warning_by_plum_or_by_option() {
    let plain = threshold(FiveLower);
    assert_eq!(
        judge(plain, |it| it.quake.basis = Basis::OneStation),
        Err("one-station")
    );
    assert_eq!(
        judge(plain, |it| it.quake.basis = Basis::Unknown),
        Err("one-station")
    );
    assert_eq!(
        judge(plain, |it| (it.quake.basis, it.is_warning) =
            (Basis::OneStation, true)),
        REACHED
    );
    assert_eq!(
        judge(plain, |it| (it.quake.basis, it.forecasts[0].arrival) =
            (Basis::PlumOnly, Arrival::Plum)),
        REACHED
    );
    assert_eq!(
        judge(
            Threshold {
                one_station: true,
                ..plain
            },
            |it| it.quake.basis = Basis::OneStation
        ),
        REACHED
    );
}

#[test]
fn a_warning_below_the_threshold_counts_only_by_option() {
    let (high, warned) = (threshold(FiveUpper), |it: &mut Report| *it = warning("A"));
    assert_eq!(judge(high, warned), Err("below-threshold"));
    assert_eq!(
        judge(
            Threshold {
                or_warning: true,
                ..high
            },
            warned
        ),
        Ok("warned")
    );
    assert_eq!(
        judge(
            Threshold {
                or_warning: true,
                ..high
            },
            |_| {}
        ),
        Err("below-threshold")
    );
}

#[test]
fn a_forecast_is_never_called_a_warning_and_a_test_never_a_drill() {
    let reached = Reason::ReachedThreshold {
        forecast: FiveUpper,
        threshold: FiveLower,
    }
    .text(&area());
    assert_eq!(reached.ja, "東京都２３区の予想震度5強が設定震度5弱以上です");
    assert_eq!(
        (Message::Forecast.name(), Message::Forecast.label().ja),
        ("forecast", "予報".to_owned())
    );
    assert!(
        Reason::NotArmed(Mode::Drill)
            .text(&area())
            .ja
            .starts_with("訓練報")
    );
    assert!(
        Reason::NotArmed(Mode::Test)
            .text(&area())
            .ja
            .starts_with("テスト報")
    );
    assert_eq!(
        [Mode::Real, Mode::Drill, Mode::Test].map(Mode::mark),
        ["", "[訓練 drill] ", "[試験 test] "]
    );
}

#[test]
fn the_names_that_scripts_read_stay_as_they_are() {
    let names = [
        Role::PaStart.name(),
        InputRole::FireAlarm.name(),
        Answer::NotSent.name(),
    ];
    assert_eq!(names, ["pa-start", "fire-alarm", "not-sent"]);
}
