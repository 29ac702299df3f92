create table t (id serial, a text, b text, c int default 7);
COPY t (a, b) FROM stdin WITH (FORMAT csv, HEADER true, NULL 'NA');
a,b
"x,""y""
z",NA
"NA",
\.
