create table t (a int, b int, live boolean, unique nulls not distinct (b)); create unique index one on t (a) where live;
                  insert into t values (1, 1, true), (1, 2, false), (2, 3, true), (2, 4, true), (3, null, false), (4, null, false);
