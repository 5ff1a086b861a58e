//! The words that head a price file's columns.

/// Headers without accents, case or punctuation, best first.
pub const CLOSE: [&str; 3] = [
    "adjclose adjustedclose closeadj closeadjusted adjcloseprice adjustedcloseprice cierreajustado clotureajustee \
     chiusuraaggiustata adjschluss fechamentoajustado",
    "close closelast closeprice closingprice c schluss schlusskurs cloture clot coursdecloture fermeture cierre chiusura \
     fechamento fecho slot slotkoers slutkurs stangningskurs zamkniecie закрытие bidclose closebid",
    "last lastprice price zuletzt letzter dernier ultimo laatste senaste ostatnio kurs cours precio prezzo preco koers цена",
];
pub const NOT_CLOSE: &str = "open high low volume vol bid ask eroffnung erster hoch tief volumen ouverture haut bas apertura \
    maximo minimo massimo abertura hoog laag otwarcie o h l v";
pub const SYMBOL: &str = "symbol ticker tic asset instrument pair name code symbole simbolo isin";
/// These head symbols only over text, since they can head prices too.
pub const LOOSE_SYMBOL: &str = "stock security company coin";
/// Beside a close, as in `Prev Close`, these name no asset.
pub const NOT_ASSET: &str = "prev previous prior time date timestamp";
pub const TIME: &str = "date time datetime timestamp unix epoch t opentime datum fecha data";
pub const CLOCK: &str = "time hour zeit uhrzeit heure hora ora tijd czas";

fn plain(header: &str) -> String {
    let accents = [("áàâäãå", 'a'), ("éèêę", 'e'), ("íì", 'i'), ("óòôöõ", 'o'), ("úùûü", 'u'), ("ç", 'c')];
    let unaccented = |c: char| accents.iter().find(|(accented, _)| accented.contains(c)).map_or(c, |pair| pair.1);
    let before_unit = header.split(['(', '[']).next().unwrap_or_default();
    before_unit.to_lowercase().chars().filter(|c| c.is_alphabetic()).map(unaccented).collect()
}

pub fn is_among(words: &str, header: &str) -> bool {
    // Digits are dropped for headers such as "4. close", but C1 is no C.
    let (has_digits, header) = (header.contains(|c: char| c.is_ascii_digit()), plain(header));
    words.split(' ').any(|word| word == header && !(has_digits && word.len() == 1))
}

/// For a header that joins one of `words` to something else, as `AAPL.Close` does, that something.
pub fn beside<'a>(words: &str, header: &'a str) -> impl Iterator<Item = &'a str> {
    let splits = header
        .match_indices(['.', '_', ' '])
        .take(8)
        .flat_map(|(at, _)| [(&header[..at], &header[at + 1..]), (&header[at + 1..], &header[..at])]);
    splits.filter(|(word, _)| word.len() > 1 && is_among(words, word)).map(|(_, rest)| rest)
}
