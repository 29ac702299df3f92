update customer set email = lower(email);
delete from customer where id not in (select min(id) from customer group by email);
alter table customer add unique (email), add column level int not null default 1;
