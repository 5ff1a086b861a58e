//! The named steps by which a file is understood.
//!
//! `inspect` lists those that applied, and `docs/prices.md` explains each.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    SymbolFromFolder,
    DateFromFolder,
    SheetPerField,
    SheetPerPeriod,
    TablesSideBySide,
    FirstOfStackedTables,
    TimeByHeader,
    TimeByValues,
    ClockBesideDate,
    DurationBesideDate,
    SymbolByHeader,
    SymbolByValues,
    PriceByChoice,
    PriceByHeader,
    LoneColumn,
    CandleByValues,
    ColumnPerAsset,
    ReturnsCompounded,
    SpellingsMerged,
    ContractsChained,
    SplitsApplied,
    DividendsApplied,
}

impl Rule {
    pub fn name(self) -> &'static str {
        match self {
            Self::SymbolFromFolder => "symbol from folder",
            Self::DateFromFolder => "date from folder",
            Self::SheetPerField => "sheet per field",
            Self::SheetPerPeriod => "sheet per period",
            Self::TablesSideBySide => "tables side by side",
            Self::FirstOfStackedTables => "first of stacked tables",
            Self::TimeByHeader => "time by header",
            Self::TimeByValues => "time by values",
            Self::ClockBesideDate => "clock beside date",
            Self::DurationBesideDate => "duration beside date",
            Self::SymbolByHeader => "symbol by header",
            Self::SymbolByValues => "symbol by values",
            Self::PriceByChoice => "price by choice",
            Self::PriceByHeader => "price by header",
            Self::LoneColumn => "lone column",
            Self::CandleByValues => "candle by values",
            Self::ColumnPerAsset => "column per asset",
            Self::ReturnsCompounded => "returns compounded",
            Self::SpellingsMerged => "spellings merged",
            Self::ContractsChained => "contracts chained",
            Self::SplitsApplied => "splits applied",
            Self::DividendsApplied => "dividends applied",
        }
    }
}
