//! The words that full text leaves out: those of the `stop-words` crate, with corrections.
//!
//! A stop word too many cannot be searched for, while one too few only has to be present. So doubt favours fewer.

const LIBRARY: &str = include_str!(concat!(env!("OUT_DIR"), "/stop-words.tsv"));

/// Words are separated by spaces.
enum List {
    Library {
        except: &'static str,
        and: &'static str,
    },
    /// Function words alone, where the library's list has hundreds of nouns, verbs and numbers too.
    Own(&'static str),
}

/// Takes a language's code of two letters.
pub fn of(code: &str) -> Vec<&'static str> {
    match list(code) {
        List::Own(words) => words.split(' ').collect(),
        List::Library { except, and } => {
            let searchable: foldhash::HashSet<&str> = except.split_whitespace().collect();
            let line = LIBRARY.lines().find_map(|line| line.strip_prefix(code)?.strip_prefix('\t'));
            let listed = line.into_iter().flat_map(|words| words.split('\t')).map(str::trim);
            listed.filter(|word| !searchable.contains(word)).chain(and.split_whitespace()).collect()
        }
    }
}

fn list(code: &str) -> List {
    let (except, and) = match code {
        "ar" => return List::Own(ARABIC),
        "cs" => return List::Own(CZECH),
        "fa" => return List::Own(PERSIAN),
        "id" => return List::Own(INDONESIAN),
        "bg" => (
            "автентичен бивш бивша бившо благодаря внимава време главен главна глас година години годишен два двама \
             двамата две двете ден днес дни добра добре добро добър евтин еднаква еднакви еднакъв екип живот забавям \
             заспал лесен лесно лош май малко мек месец много мокър нов нова нови новина първата първи пъти равен \
             равна сам син следващ смях три утре хиляди часа юмрук як",
            "",
        ),
        "ca" => (
            "anar bé consegueixo conseguim conseguir consigueix consigueixen consigueixes estat fer fi llarg mode \
             poder primer saber te últim ús",
            "",
        ),
        // The list expects "don't" to be cut into "don" and "t", but here an apostrophe does not end a word.
        "en" => (
            "ain aren can couldn d didn doesn don hadn hasn haven isn it'd it'll just ll m ma mightn mightn't mustn \
             needn needn't now o re s shan should've shouldn t that'll ve wasn weren will won wouldn y",
            "can't cannot could here's how's let's ought that's there's what's when's where's who's why's would",
        ),
        "es" => ("sentid sentida sentidas sentido sentidos siente sintiendo", "sido siendo"),
        "eu" => (
            "amaitu antzina argi arte aurrera barren bide bukaeran egun egunean era erdi esan gain gaur hasi hasiera \
             hasieran ikusi laster lehen lehenengo mendean mundura on ondorio orain zuzen",
            "",
        ),
        "fr" => ("", "ceci cela cet cette ici leurs quel quelle quelles quels sans soi"),
        "hi" => ("घर वर्ग", ""),
        // The list spells ő as õ.
        "hu" => ("", "első elő először előtt ő ők őket"),
        "pt" => ("estar haver ser", ""),
        "ro" => (
            "dată doi doilea două fata fel mie mod nou noua nouă patra patru spate sus trei treia treilea unu zi zice",
            "când încât între înainte",
        ),
        "tr" => (
            "az",
            "ancak bana ben beni benim bile bir bize bizi bizim buna bunu bunun böyle değil ise kadar olan olarak \
             ona onlar onu onun sen seni senin sizi sizin var",
        ),
        _ => ("", ""),
    };
    List::Library { except, and }
}

/// With and without the hamza, which writers often leave out.
const ARABIC: &str = "\
    و ف ب ثم أو او أم لكن أما اما إما بل حتى إذا اذا أن إن ان إنه انه انها إلا الا ألا لا لم لن ما قد \
    في من إلى الى على عن مع عند لدى منذ بين بعد قبل نحو خلال حيث عندما كما \
    فيه فيها منه منها به بها له لها لك عليه عليها وفي ومن ولا ولم وما وهو وهي \
    أنت هو هي هم هذا هذه ذلك تلك هناك الذي الذى التي التى الذين أي اي كل بعض غير أيضا ايضا كان كانت يكون";

const CZECH: &str = "\
    a aby ale ani asi až by či i jak jako jen ještě již když nebo než pak pokud proto protože tak také takže tedy však \
    bez do k ke mezi na nad o od po pod podle pro před přes při s se si u v ve z za ze \
    být jsem je jsme jste jsou není nejsou byl byla bylo byli bude \
    já ty on ona ono my vy oni ho mi nás vás jeho její jejich můj náš své svých \
    ten ta to tento tato tyto toho tohoto tom tomto tomu tím tu co což kdo kde kam proč který která které kteří kterou";

/// With the Persian and the Arabic forms of yeh and kaf, since both are in use.
const PERSIAN: &str = "\
    و یا يا اما ولی اگر چون زیرا زيرا که كه تا پس هم نیز نيز را \
    از به با در بر برای براي بی بي بدون روی روي میان \
    من تو او ما شما آنها ایشان ايشان خود این اين آن هر همه یک يك چه \
    است هست نیست نيست هستند بود بودند باشد شد شده شود می مي نمی نمي ها های هاي";

const INDONESIAN: &str = "\
    dan atau tetapi tapi namun serta karena sebab jika kalau bila agar supaya bahwa sehingga maka lalu ketika yang \
    di ke dari pada kepada dalam dengan oleh bagi tentang terhadap antara hingga sampai sejak tanpa seperti sebagai \
    aku saya kamu anda dia ia kami kita kalian mereka ini itu tersebut para sebuah suatu setiap semua \
    apa siapa mana kapan mengapa bagaimana \
    ada adalah ialah akan sudah telah sedang masih belum bisa dapat harus tidak tak bukan juga saja hanya pun sangat";
