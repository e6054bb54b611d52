// Scanners store Japanese names in half-width katakana, and people type hiragana.
#include <limits.h>
#include <locale.h>
#include <string.h>
#include <wchar.h>
#include <wctype.h>

#include "server/library/catalogue.h"

static wchar_t fold_character(wchar_t c) {
    // What U+FF66 to U+FF9D are at full width.
    static const wchar_t KATAKANA[] =
        L"ヲァィゥェォャュョッーアイウエオカキクケコサシスセソタチツテト"
        L"ナニヌネノハヒフヘホマミムメモヤユヨラリルレロワン";
    if (c >= L'ｦ' && c <= L'ﾝ')
        return KATAKANA[c - L'ｦ'];
    if (c >= L'ぁ' && c <= L'ゖ')
        return c - L'ぁ' + L'ァ';
    if (c >= L'！' && c <= L'～')
        c = c - L'！' + L'!';
    return iswspace(c) || wcschr(L"^=,", c) ? L' ' : (wchar_t)towlower(c);
}

char *text_fold(const char *text) {
    locale_t unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    locale_t before = uselocale(unicode);
    size_t left = strlen(text), count = 0;
    SCOPED_FREE wchar_t *wide = memory_new(left + 1, sizeof *wide);
    for (size_t taken = 0; left > 0; text += taken, left -= taken) {
        wchar_t c = 0;
        taken = mbrtowc(&c, text, left, &(mbstate_t){0});
        if (taken > left || c > 0x10ffff)
            taken = 1, c = L'?';
        // At half width a voicing mark follows its kana; at full width the voiced kana does.
        if ((c == L'ﾞ' || c == L'ﾟ') && count > 0 && wide[count - 1] >= L'ウ' &&
            wide[count - 1] <= L'ホ')
            wide[count - 1] = wide[count - 1] == L'ウ' ? L'ヴ' : wide[count - 1] + 1 + (c == L'ﾟ');
        else
            wide[count++] = fold_character(c);
    }
    char *folded = memory_new(count * MB_LEN_MAX + 1, 1);
    wcstombs(folded, wide, count * MB_LEN_MAX);
    uselocale(before);
    if (unicode)
        freelocale(unicode);
    return folded;
}
