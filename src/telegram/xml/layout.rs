//! Where in JMA's XML each value lies. Names such as `Area` and `Code` recur with other
//! meanings, so an element is known by its whole path.

#[derive(Clone, Copy)]
pub enum Node {
    Document,
    Report,
    Control,
    Head,
    Headline,
    WarnedList,
    WarnedItem,
    WarnedKind,
    WarnedAreas,
    WarnedArea,
    Body,
    Earthquake,
    Hypocentre,
    Epicentre,
    Accuracy,
    EpicentreAccuracy,
    MagnitudeAccuracy,
    Intensity,
    Forecast,
    ForecastPref,
    ForecastArea,
    Category,
    CategoryKind,
    ForecastRange,
    Observation,
    ObservedPref,
    ObservedArea,
    Comments,
    WarningComment,
    Value(Field),
    /// Unknown or unused, with all that it contains.
    Other,
}

#[derive(Clone, Copy)]
pub enum Field {
    Title,
    Created,
    Status,
    Reported,
    Target,
    EventId,
    InfoType,
    Serial,
    NextAdvisory,
    Origin,
    Condition,
    Magnitude,
    EpicentreName,
    Coordinate,
    WarnedKind,
    AreaName,
    AreaCode,
    AreaKind,
    Lower,
    Upper,
    ArrivalTime,
    ArrivalCondition,
    Observed,
    CommentCodes,
}

impl Node {
    pub fn child(self, name: &str) -> Node {
        use Node::*;
        match (self, name) {
            (Document, "Report") => Report,
            (Report, "Control") => Control,
            (Report, "Head") => Head,
            (Report, "Body") => Body,

            (Control, "Title") => Value(Field::Title),
            (Control, "DateTime") => Value(Field::Created),
            (Control, "Status") => Value(Field::Status),

            (Head, "ReportDateTime") => Value(Field::Reported),
            (Head, "TargetDateTime") => Value(Field::Target),
            (Head, "EventID") => Value(Field::EventId),
            (Head, "InfoType") => Value(Field::InfoType),
            (Head, "Serial") => Value(Field::Serial),
            (Head, "Headline") => Headline,
            (Headline, "Information") => WarnedList,
            (WarnedList, "Item") => WarnedItem,
            (WarnedItem, "Kind") => WarnedKind,
            (WarnedKind, "Code") => Value(Field::WarnedKind),
            (WarnedItem, "Areas") => WarnedAreas,
            (WarnedAreas, "Area") => WarnedArea,

            (Body, "NextAdvisory") => Value(Field::NextAdvisory),
            (Body, "Earthquake") => Earthquake,
            (Earthquake, "OriginTime") => Value(Field::Origin),
            (Earthquake, "Condition") => Value(Field::Condition),
            (Earthquake, "Magnitude") => Value(Field::Magnitude),
            (Earthquake, "Hypocenter") => Hypocentre,
            (Hypocentre, "Area") => Epicentre,
            (Epicentre, "Name") => Value(Field::EpicentreName),
            (Epicentre, "Coordinate") => Value(Field::Coordinate),
            (Hypocentre, "Accuracy") => Accuracy,
            (Accuracy, "Epicenter") => EpicentreAccuracy,
            (Accuracy, "MagnitudeCalculation") => MagnitudeAccuracy,

            (Body, "Intensity") => Intensity,
            (Intensity, "Forecast") => Forecast,
            (Forecast, "Pref") => ForecastPref,
            (ForecastPref, "Area") => ForecastArea,
            (ForecastArea, "Category") => Category,
            (Category, "Kind") => CategoryKind,
            (CategoryKind, "Code") => Value(Field::AreaKind),
            (ForecastArea, "ForecastInt") => ForecastRange,
            (ForecastRange, "From") => Value(Field::Lower),
            (ForecastRange, "To") => Value(Field::Upper),
            (ForecastArea, "ArrivalTime") => Value(Field::ArrivalTime),
            (ForecastArea, "Condition") => Value(Field::ArrivalCondition),

            (Intensity, "Observation") => Observation,
            (Observation, "Pref") => ObservedPref,
            (ObservedPref, "Area") => ObservedArea,
            (ObservedArea, "MaxInt") => Value(Field::Observed),

            (WarnedArea | ForecastArea | ObservedArea, "Name") => Value(Field::AreaName),
            (WarnedArea | ForecastArea | ObservedArea, "Code") => Value(Field::AreaCode),

            (Body, "Comments") => Comments,
            (Comments, "WarningComment") => WarningComment,
            (WarningComment, "Code") => Value(Field::CommentCodes),
            _ => Other,
        }
    }
}
