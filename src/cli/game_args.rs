//! The flags that match a session's settings.

use sbetc_policy::{DEFAULT_LAMBDA, DEFAULT_WINDOW, Sizing};
use sbetc_wire::{GameOptions, Lambda, PortfolioRequest, SizingRequest, Window, asset_cost, fraction};

#[derive(Clone, clap::Args)]
#[command(group(clap::ArgGroup::new("sized").args(["volatility", "portfolio"]).multiple(true)))]
pub struct GameArgs {
    /// How many past contexts sb-etc uses
    #[arg(long, default_value_t = DEFAULT_WINDOW)]
    window: usize,
    /// The ridge penalty of sb-etc
    #[arg(long, default_value_t = DEFAULT_LAMBDA, allow_negative_numbers = true)]
    lambda: f64,
    /// Let sb-etc take its units from its first rounds, so that --lambda needs no tuning
    #[arg(long)]
    standardize: bool,
    /// What one purchase or sale costs, as a share of its value: 0.001, 0.1% or 10bp
    #[arg(long, default_value_t = 0.0, value_parser = fraction, allow_negative_numbers = true)]
    cost: f64,
    /// One asset's cost, in place of --cost; repeat it, or use commas
    #[arg(long, value_name = "ASSET=COST", value_delimiter = ',', value_parser = asset_cost)]
    asset_cost: Vec<(String, f64)>,
    /// Allow shorting
    #[arg(long)]
    short: bool,
    /// What a short pays each year, as a share of its value, such as 3%
    #[arg(long, value_name = "RATE", value_parser = fraction, requires = "short", allow_negative_numbers = true)]
    borrow_fee: Option<f64>,
    /// Hold many assets at once, with adaptive; the volatility is 15% unless --volatility gives another
    #[arg(long)]
    portfolio: bool,
    /// With --portfolio: the most that one asset may be of the equity, such as 25%
    #[arg(long, value_name = "FRACTION", value_parser = fraction, requires = "portfolio", allow_negative_numbers = true)]
    max_weight: Option<f64>,
    /// Orders fill at the close this many bars after the one that gave the signal [default: 0]
    #[arg(long, value_name = "BARS")]
    fill_delay: Option<usize>,
    /// Size each position, or the whole portfolio, for this annual volatility, such as 0.15 or 15%
    #[arg(long, value_name = "FRACTION", value_parser = fraction, allow_negative_numbers = true)]
    volatility: Option<f64>,
    /// With --volatility or --portfolio: the largest size, or sum of sizes [default: 1]
    #[arg(long, value_name = "SIZE", requires = "sized", allow_negative_numbers = true)]
    max_leverage: Option<f64>,
    /// With --volatility or --portfolio [default: counted from the times]
    #[arg(long, value_name = "BARS", requires = "sized", allow_negative_numbers = true)]
    bars_per_year: Option<f64>,
}

impl GameArgs {
    pub fn options(&self) -> GameOptions {
        let Self {
            window, lambda, standardize, cost, short, borrow_fee, bars_per_year, max_weight, fill_delay, ..
        } = *self;
        let max_leverage = self.max_leverage.unwrap_or(1.0);
        let implied_volatility = self.max_leverage.or(bars_per_year).map(|_| Sizing::OF_A_PORTFOLIO.annual_volatility);
        GameOptions {
            window: Window(window),
            lambda: Lambda(lambda),
            standardize,
            cost,
            asset_costs: self.asset_cost.iter().cloned().collect(),
            borrow_fee,
            sizing: self.volatility.or(implied_volatility).map(|annual_volatility| SizingRequest {
                annual_volatility,
                max_leverage,
                bars_per_year,
            }),
            short,
            portfolio: self.portfolio.then_some(PortfolioRequest { max_weight }),
            fill_delay,
        }
    }
}
