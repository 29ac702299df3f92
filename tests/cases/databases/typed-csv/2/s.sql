create table t (zip varchar(5) primary key, n integer, day date, ok boolean check (ok or day < '2024-02-01'));
