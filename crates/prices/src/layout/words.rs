//! The words that head a price file's columns, written without accents, case, digits or punctuation.

use std::collections::HashMap;
use std::sync::LazyLock;

/// What a column of numbers holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Field {
    Adjusted,
    Close,
    Last,
    Mid,
    Bid,
    Ask,
    Open,
    AdjustedOpen,
    BidOpen,
    AskOpen,
    High,
    Low,
    Volume,
    Split,
    Dividend,
    /// Known to be no asset's price.
    Other,
}

impl Field {
    /// The fields that can be an asset's price, best first.
    const PRICES: [Self; 6] = [Self::Adjusted, Self::Close, Self::Last, Self::Mid, Self::Bid, Self::Ask];

    pub fn is_price(self) -> bool {
        Self::PRICES.contains(&self)
    }

    /// 0 for the best price. The fields that are no price come last.
    pub fn preference(self) -> usize {
        Self::PRICES.iter().position(|&price| price == self).unwrap_or(Self::PRICES.len())
    }

    pub fn is_close(self) -> bool {
        matches!(self, Self::Adjusted | Self::Close)
    }

    /// A price at which the asset traded, rather than a quote.
    pub fn is_trade(self) -> bool {
        self.is_close() || self == Self::Last
    }

    pub fn is_side(self) -> bool {
        matches!(self, Self::Bid | Self::Ask)
    }

    /// A price from earlier in the bar.
    pub fn is_within_bar(self) -> bool {
        matches!(self, Self::Open | Self::AdjustedOpen | Self::BidOpen | Self::AskOpen | Self::High | Self::Low)
    }
}

const FIELDS: [(Field, &str); 14] = [
    (
        Field::Adjusted,
        "adjclose adjustedclose closeadj closeadjusted adjusted adjprice adjustedprice cierreajustado clotureajustee \
         chiusuraaggiustata adjschluss fechamentoajustado 調整後終値 終値調整値 調整終値 复权收盘价 后复权收盘价 前复权收盘价 수정종가 수정주가",
    ),
    (
        Field::Close,
        "close closelast closing cls c schluss schlusskurs cloture clot coursdecloture fermeture cierre chiusura fechamento \
         fecho slot slotkoers slutkurs stangningskurs zamkniecie kapanıs закрытие ценазакрытия 收盘 收盘价 收盤 收盤價 收市 收市价 \
         收市價 終値 종가",
    ),
    (
        Field::Last,
        "last price ltp zuletzt letzter dernier ultimo laatste senaste ostatnio kurs cours precio prezzo preco koers \
         цена 最新价 价格 價格 成交价 成交價 価格 現在値 基準価額 현재가 가격",
    ),
    (Field::Mid, "mid midpoint"),
    (Field::Bid, "bid bestbid geld geldkurs 买价 买一价 買気配 매수호가"),
    (Field::Ask, "ask bestask offer brief briefkurs 卖价 卖一价 売気配 매도호가"),
    (
        Field::Open,
        "open opening opn o eroffnung eroffnungskurs erster ouverture ouv apertura abertura otwarcie acılıs открытие откр \
         开盘 开盘价 開盤 開盤價 开市 開市 始値 시가",
    ),
    (Field::AdjustedOpen, "adjopen adjustedopen openadj"),
    (
        Field::High,
        "high hgh h hoch haut maximo maxima massimo hoog najwyzszy макс максимум 最高 最高价 最高價 高値 고가",
    ),
    (Field::Low, "low lw l tief bas minimo minima laag najnizszy мин минимум 最低 最低价 最低價 安値 저가"),
    (
        Field::Volume,
        "volume vol v tickvol tickvolume realvolume basevolume volumefrom tottrdqty ttltradgvol ttltrdqnty totaltradedquantity \
         sharestraded volumen stucke wolumen hacim объем объём 成交量 交易量 成交股數 出来高 売買高 거래량",
    ),
    (Field::Split, "split splits stocksplit stocksplits splitfactor splitratio splitcoefficient"),
    (
        Field::Dividend,
        "dividend dividends divcash dividendamount exdividend cashdividend cashdividends \
         dividende dividendo dividendos 配当金 배당금",
    ),
    (
        Field::Other,
        "prevclose previousclose priorclose preclose prvsclsg adjhigh adjlow adjvolume quotevolume quoteassetvolume volumeto \
         turnover amount qty quantity size trades tradecount numberoftrades openinterest openint marketcap vwap wap spread change \
         chg pctchange pctchg 成交额 成交額 成交金额 成交金額 涨跌幅 涨跌额 振幅 换手率 前收盘 昨收 \
         前日比 売買代金 등락률 거래대금 전일비",
    ),
];
/// These may follow or lead a field's word, as in `ClosePrice` and `PX_LAST`.
const PRICE_AFFIXES: [&str; 4] = ["price", "pric", "prc", "px"];

/// Best first.
pub const SYMBOL: &str = "symbol ticker tic tckrsymb tradingsymbol tscode secid asset instrument instrumentid pair productid \
    stockcode stockid symbole simbolo тикер 股票代码 证券代码 代码 證券代號 股票代號 代號 銘柄コード コード 종목코드 티커 name code isin permno";
/// These head symbols only over text, since they can head prices too.
pub const LOOSE_SYMBOL: &str = "stock security company coin sym 股票名称 名称 銘柄名 銘柄 종목명";
/// These tell apart the series of one symbol.
pub const SERIES: &str = "series sctysrs boardid exchange expiry expirydt xprydt expiration strike strikepr strkpric \
    optiontyp optiontype optntp interval timeframe per";
/// These say which futures contract a row's price is of.
pub const CONTRACT: &str = "contract contractmonth contractcode contractid contractname contractsymbol pricecontract \
    frontcontract activecontract currentcontract mappedcontract localsymbol delivery deliverymonth contractexpiry \
    expiry expirydt expirydate xprydt expiration expirationdate kontrakt contrat contrato 合约 合约代码 限月";
pub const RETURN: &str = "return returns ret retx logret logreturn logreturns dailyreturn dailyreturns simplereturn \
    pnl profit profits pctchange pctchg rendite renditen rendement rendements 收益率 涨跌幅 騰落率 수익률 등락률";
/// Beside a close, as in `Prev Close`, these name no asset.
pub const NOT_ASSET: &str = "prev previous prior time date timestamp";
/// Beside a close, in a file that has a plain one too, these name something worked out from it.
pub const DERIVED: &str = "ma sma ema wma avg mean std lag diff pct ret log next future pred norm scaled raw";
/// The keys of a list of prices, in JSON that has other lists too.
pub const PRICE_LIST: &str = "prices candles bars klines ohlc ohlcv historical quotes";
pub const CURRENCY: &str = "usd eur gbp chf jpy";
pub const ROW_NUMBER: &str = "unnamed index id level indexlevel";
pub const DATE: &str = "date dates day tradedate tradingdate tradingday traddt datum fecha data tarih дата 日期 交易日期 交易日 日付 年月日 날짜 일자";
pub const TIME: &str = "time datetime timestamp unix epoch t ts opentime tradetime 时间 時間 交易时间 日時 일시";
pub const CLOCK: &str = "time hour minute zeit uhrzeit heure hora ora tijd czas saat время 时间 時間 時刻 시간 시각";

fn plain(header: &str) -> String {
    let accents = [
        ("áàâäãå", 'a'),
        ("éèêę", 'e'),
        ("íì", 'i'),
        ("óòôöõ", 'o'),
        ("úùûü", 'u'),
        ("ç", 'c'),
        ("ş", 's'),
        ("ż", 'z'),
    ];
    let unaccented = |c: char| accents.iter().find(|(accented, _)| accented.contains(c)).map_or(c, |pair| pair.1);
    let before_unit = header.split(['(', '[', '（']).next().unwrap_or_default();
    let letters = before_unit.chars().take(80).filter(|c| c.is_alphabetic()).flat_map(char::to_lowercase);
    let word: String = letters.map(|c| if c.is_ascii() { c } else { unaccented(c) }).collect();
    // Digits are dropped for headers such as "4. close", but C1 is no C.
    if word.len() == 1 && header.contains(|c: char| c.is_ascii_digit()) { String::new() } else { word }
}

/// Where `header` stands among `words`.
pub fn rank(words: &str, header: &str) -> Option<usize> {
    let header = plain(header);
    words.split_ascii_whitespace().position(|word| word == header)
}

pub fn is_among(words: &str, header: &str) -> bool {
    rank(words, header).is_some()
}

pub fn is_time(header: &str) -> bool {
    is_among(DATE, header) || is_among(TIME, header)
}

/// The words of a header such as `KORV Date` or `strategy_return`.
pub fn parts(header: &str) -> impl Iterator<Item = &str> {
    header.split(['_', ' ', '.', '-']).filter(|part| !part.is_empty()).take(8)
}

pub fn is_return(header: &str) -> bool {
    is_among(RETURN, header) || header.contains('%') || parts(header).any(|part| is_among(RETURN, part))
}

/// Whether two headers differ only as copies of one do, as in `Date` and `Date.1`.
pub fn are_alike(one: &str, other: &str) -> bool {
    plain(one) == plain(other)
}

pub fn is_known(header: &str) -> bool {
    field(header).is_some() || is_time(header)
}

/// The field that a whole header names.
pub fn field(header: &str) -> Option<Field> {
    let word = plain(header);
    simple_field(&word).or_else(|| {
        ["bid", "ask", "mid"].into_iter().find_map(|side| {
            let rest = word.strip_prefix(side).or_else(|| word.strip_suffix(side))?;
            // `bid c` is a quote's close, and BIDV a bank.
            simple_field(rest).filter(|_| rest.len() > 1 || header.len() > word.len()).map(|field| of_side(side, field))
        })
    })
}

fn simple_field(word: &str) -> Option<Field> {
    static BY_WORD: LazyLock<HashMap<&str, Field>> = LazyLock::new(|| {
        FIELDS
            .iter()
            .flat_map(|&(field, words)| words.split_ascii_whitespace().map(move |word| (word, field)))
            .collect()
    });
    let bare = || PRICE_AFFIXES.iter().find_map(|affix| word.strip_suffix(affix).or_else(|| word.strip_prefix(affix)));
    BY_WORD.get(word).or_else(|| BY_WORD.get(bare().filter(|bare| bare.len() > 1)?)).copied()
}

fn of_side(side: &str, field: Field) -> Field {
    match (side, field) {
        ("bid", Field::Close | Field::Last) => Field::Bid,
        ("ask", Field::Close | Field::Last) => Field::Ask,
        ("mid", Field::Close | Field::Last) => Field::Mid,
        ("bid", Field::Open) => Field::BidOpen,
        ("ask", Field::Open) => Field::AskOpen,
        ("mid", Field::Open) => Field::Open,
        _ => Field::Other,
    }
}
