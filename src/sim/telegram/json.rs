//! Writes a draft as Wolfx and P2PQuake relay it.

use serde_json::{Value, json};

use super::{AreaDraft, Arrival, Basis, Draft, Product, RELAY_TIME, in_japan};
use crate::telegram::Intensity;

impl Draft {
    /// Wolfx relays the forecast series only, so an area that is `headline_only` is lost.
    pub fn wolfx(&self) -> String {
        let (depth_km, magnitude) = self.stated_source();
        let original = self.code_of(match self.product {
            Product::Warning => Product::Forecast,
            other => other,
        });
        let areas = self.body_areas().map(|area| self.wolfx_area(area));
        json!({
            "type": "jma_eew",
            "Title": format!("緊急地震速報（{}）", series(self.is_warning())),
            "Issue": { "Source": "東京", "Status": self.status },
            "EventID": self.event_id,
            "Serial": self.serial,
            "AnnouncedTime": in_japan(self.issued, RELAY_TIME),
            "OriginTime": in_japan(self.origin, RELAY_TIME),
            "Hypocenter": self.epicentre,
            "Latitude": 35.1,
            "Longitude": 139.4,
            "Magunitude": magnitude.map(one_decimal),
            "Depth": depth_km,
            "MaxIntensity": japanese(self.max_intensity()),
            "WarnArea": areas.collect::<Value>(),
            "isSea": true,
            "isTraining": self.status == "訓練",
            "isAssumption": self.basis == Basis::PlumOnly,
            "isWarn": self.is_warning(),
            "isFinal": self.is_final,
            "isCancel": self.cancel,
            "OriginalText": original.trim_end().replace('\n', " "),
        })
        .to_string()
    }

    fn wolfx_area(&self, area: &AreaDraft) -> Value {
        let (first, second) = area.code_pair();
        json!({
            "Chiiki": area.name,
            "Shindo1": japanese(first),
            "Shindo2": japanese(second),
            "Time": self.code_time(area),
            "Type": series(area.warned),
            "Arrive": match area.arrival {
                Arrival::In(_) => "未到達",
                Arrival::Arrived => "既に到達と予測",
                Arrival::Plum => "主要動到達時刻の予測なし（PLUM 法による予測）",
            },
        })
    }

    /// Code 551 for an observation. Anything else is code 556, which always means a warning.
    pub fn p2pquake(&self) -> String {
        let issued = in_japan(self.issued, RELAY_TIME);
        let mut message = match self.product {
            Product::Observed => self.p2pquake_observation(),
            _ => self.p2pquake_warning(),
        };
        message["_id"] = json!(format!("{}-{}", self.event_id, self.serial));
        message["time"] = json!(format!("{issued}.07"));
        message["issue"]["time"] = json!(issued);
        if self.status != "通常" {
            message["test"] = json!(true);
        }
        message.to_string()
    }

    fn p2pquake_warning(&self) -> Value {
        let issue = json!({ "eventId": self.event_id, "serial": self.serial.to_string() });
        if self.cancel {
            return json!({ "code": 556, "cancelled": true, "issue": issue });
        }
        let areas = self.body_areas().map(|area| {
            json!({
                "name": area.name,
                "scaleFrom": scale(&area.lower),
                "scaleTo": if area.is_or_more() { 99 } else { scale(&area.upper) },
                "kindCode": area.kind_code(),
                "arrivalTime": area.time(self.issued).map(|at| in_japan(at, RELAY_TIME)),
            })
        });
        let (depth_km, magnitude) = self.stated_source();
        json!({
            "code": 556,
            "cancelled": false,
            "issue": issue,
            "earthquake": {
                "originTime": in_japan(self.origin, RELAY_TIME),
                "arrivalTime": in_japan(self.origin, RELAY_TIME),
                "condition": if self.basis == Basis::PlumOnly { "仮定震源要素" } else { "" },
                "hypocenter": {
                    "name": self.epicentre,
                    "latitude": 35.1,
                    "longitude": 139.4,
                    "depth": depth_km.map_or(-1, i32::from),
                    "magnitude": magnitude.map_or(-1.0, one_decimal),
                },
            },
            "areas": areas.collect::<Value>(),
        })
    }

    fn p2pquake_observation(&self) -> Value {
        let point = |area: &AreaDraft| json!({ "addr": area.name, "isArea": true, "scale": scale(&area.lower) });
        json!({
            "code": 551,
            "issue": { "type": "ScalePrompt" },
            "earthquake": {
                "time": in_japan(self.origin, "%Y/%m/%d %H:%M:00"),
                "hypocenter": { "name": "", "depth": -1, "magnitude": -1 },
            },
            "points": self.areas.iter().map(point).collect::<Value>(),
        })
    }
}

fn series(warned: bool) -> &'static str {
    if warned { "警報" } else { "予報" }
}

fn japanese(intensity: Option<Intensity>) -> &'static str {
    intensity.map_or("不明", Intensity::japanese)
}

fn scale(spelling: &str) -> i32 {
    const SCALES: [i32; 10] = [0, 10, 20, 30, 40, 45, 50, 55, 60, 70];
    Intensity::parse(spelling).map_or(-1, |intensity| SCALES[intensity as usize])
}

fn one_decimal(magnitude: f32) -> f64 {
    (f64::from(magnitude) * 10.0).round() / 10.0
}
