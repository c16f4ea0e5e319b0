//! Writes a draft as a JMA code telegram.

use super::{AreaDraft, Basis, CODE_TIME, CODE_TIME_OF_DAY, Draft, Product, in_japan};
use crate::telegram::Intensity;

const INTERNAL: &str = "JD////////////// JN///";

impl Draft {
    /// The format has no observed intensity: such a draft becomes type 61, which is ignored.
    pub fn code(&self) -> String {
        self.code_of(self.product)
    }

    pub(super) fn code_of(&self, product: Product) -> String {
        let form = match (product, self.basis) {
            (Product::LineTest, _) => 38,
            (Product::Observed, _) => 61,
            (Product::Warning, _) if self.cancel => 48,
            (Product::Warning, _) => 47,
            (Product::Forecast, _) if self.cancel => 39,
            (Product::Forecast, Basis::Level) => 35,
            (Product::Forecast, Basis::OneStation | Basis::PlumOnly) => 36,
            (Product::Forecast, Basis::SeveralStations) => 37,
        };
        let purpose = match (self.status.as_str(), self.cancel) {
            ("通常", false) => "00",
            ("通常", true) => "10",
            ("訓練", false) => "01",
            ("訓練", true) => "11",
            ("試験", _) => "20",
            _ => "99",
        };
        let opening = format!(
            "{form} 03 {purpose} {} C11",
            in_japan(self.issued, CODE_TIME)
        );
        let body = match product {
            Product::LineTest => return format!("{opening} 9999\n緊急地震速報のテスト電文です=\n"),
            Product::Warning => self.warning_groups(),
            Product::Forecast | Product::Observed => self.forecast_groups(),
        };
        format!(
            "{opening}\n{}\n{body}\n9999=\n",
            in_japan(self.origin, CODE_TIME)
        )
    }

    fn warning_groups(&self) -> String {
        let (id, serial, depth) = (&self.event_id, self.code_serial(), self.code_depth());
        let start = format!("ND{id} NCPN{serial}\n9739 N351 E1394 {depth}");
        if self.cancel {
            return format!(
                "{start}\nPRC/////\nCAI ////\nCPI ////\nCBI ///\nPAI ////\nPPI ////\nPBI ///"
            );
        }
        let areas: String = self
            .warned_areas()
            .map(|area| format!(" {:03}", area.code))
            .collect();
        let lists = format!("CAI 0000\nCPI 0000\nCBI 000\nPAI 9931\nPPI 9131\nPBI{areas}");
        format!(
            "{start}\nPRC0000/\n{lists}\nNCP\n{}",
            self.forecast_groups()
        )
    }

    fn forecast_groups(&self) -> String {
        let state = if self.is_final { 9 } else { 0 };
        let start = format!(
            "ND{} NCN{state}{} {INTERNAL}",
            self.event_id,
            self.code_serial()
        );
        if self.cancel {
            return format!("{start}\n/// //// ///// /// // // RK///// RT///// RC/////");
        }
        let tenths = self
            .stated_source()
            .1
            .map(|magnitude| format!("{:02.0}", magnitude * 10.0));
        let (rank, magnitude_rank) = self.ranks();
        let source = format!(
            "478 N351 E1394 {} {} {} RK{rank}{rank}{magnitude_rank}{rank}{rank} RT1{}{}// RC0////",
            self.code_depth(),
            tenths.as_deref().unwrap_or("//"),
            intensity(self.max_intensity()),
            u8::from(self.is_warning()),
            if self.basis == Basis::PlumOnly {
                '9'
            } else {
                '/'
            },
        );
        let entries: Vec<_> = self.body_areas().map(|area| self.entry(area)).collect();
        let keyword = if entries.is_empty() { "" } else { "\nEBI " };
        format!("{start}\n{source}{keyword}{}", entries.join("\n"))
    }

    fn entry(&self, area: &AreaDraft) -> String {
        let (first, second) = area.code_pair();
        let (first, second) = (intensity(first), intensity(second));
        let time = self.code_time(area);
        format!(
            "{:03} S{first}{second} {time} {}",
            area.code,
            area.kind_code()
        )
    }

    pub(super) fn code_time(&self, area: &AreaDraft) -> String {
        let time = area.time(self.issued);
        time.map_or("//////".to_owned(), |at| in_japan(at, CODE_TIME_OF_DAY))
    }

    fn code_depth(&self) -> String {
        self.stated_source()
            .0
            .map_or("///".to_owned(), |km| format!("{km:03}"))
    }

    fn code_serial(&self) -> String {
        match char::from_digit(self.serial / 10, 36) {
            Some(tens) => format!("{}{}", tens.to_ascii_uppercase(), self.serial % 10),
            None => "//".to_owned(),
        }
    }
}

impl AreaDraft {
    /// Upper then lower; or for "or more", the lower alone.
    pub(super) fn code_pair(&self) -> (Option<Intensity>, Option<Intensity>) {
        let lower = Intensity::parse(&self.lower);
        if self.is_or_more() {
            (lower, None)
        } else {
            (Intensity::parse(&self.upper), lower)
        }
    }
}

fn intensity(value: Option<Intensity>) -> String {
    value.map_or("//".to_owned(), |value| {
        format!("{:0>2}", value.to_string())
    })
}
