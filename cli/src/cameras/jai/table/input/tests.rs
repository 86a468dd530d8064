use super::*;

/// Three values, each -3 to 3 but not 0.
fn read(text: &str) -> Result<Vec<i32>> {
    parse(text, "CABL2".parse().unwrap())
}

#[test]
fn every_layout_gives_the_same_values() {
    let files = [
        "3\n-1\n2",
        "value\n\n3\n\u{2212}1\n +2 \n\n",
        "3,-1,2\n",
        "3 -1  2",
        "Lens data, 2 May\na;b;c\n3;-1;2;;\n;;;\n",
        "left\t3\t-1\t2",
        "0,1,2\n3,-1,2",
        ",0\n0,3\n1,-1\n2,2",
        "Value,Index\n3,1\n2,3\n-1,2",
        "index,value,note\n-,-,-\n0,3,ok\n1,-1,\n2,2,1",
        "Pixel value\n3\n-1\n2",
        "0,3\n1,-1\n2,2\n",
        "sep=;\n\"index\";\"value\"\n\"1\";\"3,0\"\n2;-1,00\n3;2\n",
        "# by value\n,value\n1, -1\n2, 2\n0, 3\n",
        "\t0\t3.0\n\t1\t-1.000e+00\n\t2\t0x2\n",
    ];
    for text in files {
        assert_eq!(read(text), Ok(vec![3, -1, 2]), "{text:?}");
    }
}

#[test]
fn a_ramp_is_a_table() {
    assert_eq!(read("value\n1\n2\n3\n"), Ok(vec![1, 2, 3]));
}

#[test]
fn what_is_wrong_or_ambiguous_names_its_line() {
    let cases = [
        ("\n\n", "CABL2 has 3 values, the file 0"),
        ("1,\n2,\n3,", "line 1: the rows have an index but no value"),
        ("index\n1\n2\n3", "line 2: the rows have an index but no value"),
        ("index,value\n1,\n2,\n3,", "line 2: a cell is empty"),
        ("3\n#N/A\n2", "line 2: \"#N/A\" is not"),
        ("3\n\n0\n2", "line 3: CABL2 takes -3 to -1, 1 to 3, not 0"),
        ("3\n1.5\n2", "line 2: \"1.5\" is not a whole number"),
        ("3\nx\n2", "line 2: \"x\" is not"),
        ("3\n1.000\n2", "line 2: \"1.000\" could be thousands"),
        ("3\n1E+01\n2", "line 2: \"1E+01\" may have been rounded"),
        ("3\n1,0\n2", "line 2: it has 2 cells"),
        ("3x\n1\n2", "line 3: CABL2 has 3 values, the file 2; line 1 was taken for a title"),
        ("3\n1\n2\n1\n1", "line 4: CABL2 has 3 values, the file 5"),
        ("3,,2", "line 1: value 2: a cell is empty"),
        ("3,x,2", "line 1: value 2: \"x\" is not"),
        ("0,3\n1,\n2,2", "line 2: it has 1 cell,"),
        ("0,3\n1,1\n1,2", "line 3: the index 1 is also on line 2"),
        ("0,3\n1,1\n3,2", "line 3: the index 3 is not from 0 to 2"),
        ("0,1,3\n1,1,1\n2,1,2", "line 1: it has 3 cells"),
    ];
    for (text, message) in cases {
        let error = read(text).unwrap_err();
        assert!(error.starts_with(message), "{text:?}: {error}");
    }
}
